// A draw from the prior of each parameter in shared_parameters.stan.
real momentum = beta_rng(momentum_prior[1], momentum_prior[2]);
real volatility = lognormal_rng(log_volatility_prior[1], log_volatility_prior[2]);
real transmission_noise = abs(normal_rng(0, transmission_noise_sd));
real process_scale = process_noise_scale(transmission_noise, transmission_noise_sd);
vector[n_signals] noise;
for (s in counted_signals) {
  if (has_log_overdispersion) {
    noise[s] = fmax(1e-4, lognormal_rng(log_overdispersion_prior[1], log_overdispersion_prior[2]));
  } else {
    noise[s] = 1e-4 + abs(normal_rng(0, overdispersion_sd));
  }
}
for (s in sampled_signals) {
  noise[s] = lognormal_rng(log_sample_noise_prior[1], log_sample_noise_prior[2]);
}
vector[n_drifting_signals] share_drift
    = exp(log_share_drift_prior[1] + log_share_drift_prior[2] * standard_normals_rng(n_drifting_signals));
vector[n_errors] completeness_errors = standard_normals_rng(n_errors);
vector[n_contrasts] contrasts = weekday_sd * standard_normals_rng(n_contrasts);
vector[n_levels] share_levels = log_share_sd * standard_normals_rng(n_levels);
vector[n_tested] elasticity = elasticity_prior[1] + elasticity_prior[2] * standard_normals_rng(n_tested);
vector[n_tested] daily_elasticity = elasticity + daily_elasticity_sd * standard_normals_rng(n_tested);
matrix[n_drift_knots, n_drifting] share_knots;
if (n_drifting) {
  matrix[2, n_drifting] level = rep_matrix(log_share_sd * standard_normals_rng(n_drifting)', 2);
  share_knots = continued_shares_rng(level, drift_persistence, share_drift[drift_of],
                                     n_drift_knots - 1)[2 : (n_drift_knots + 1)];
}
