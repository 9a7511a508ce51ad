// The priors of both count models. The model adds up these log densities, and the result stores
// each `log_prior_<name>` as `<name>` in its group log_prior. That of an absent parameter is zero.

// Transmission
real log_prior_volatility = lognormal_lpdf(volatility | log_volatility_prior[1], log_volatility_prior[2]);
real log_prior_momentum = beta_lpdf(momentum | momentum_prior[1], momentum_prior[2]);
real log_prior_transmission_noise = normal_lpdf(transmission_noise | 0, transmission_noise_sd) + log(2);

// Observation
real log_prior_overdispersion = has_log_overdispersion
    ? lognormal_lpdf(noise[counted_signals] | log_overdispersion_prior[1], log_overdispersion_prior[2])
    : normal_lpdf(noise[counted_signals] | 0, overdispersion_sd) + n_counted * log(2);
real log_prior_sample_noise
    = lognormal_lpdf(noise[sampled_signals] | log_sample_noise_prior[1], log_sample_noise_prior[2]);
real log_prior_weekday = normal_lpdf(contrasts | 0, weekday_sd);
real log_prior_elasticity = normal_lpdf(elasticity | elasticity_prior[1], elasticity_prior[2]);
real log_prior_daily_elasticity = normal_lpdf(daily_elasticity | elasticity, daily_elasticity_sd);
real log_prior_shares = normal_lpdf(share_levels | 0, log_share_sd);
real log_prior_share_drift = 0;
if (n_drifting) {
  log_prior_shares += normal_lpdf(share_knots[1] | 0, log_share_sd);
  log_prior_share_drift = lognormal_lpdf(share_drift | log_share_drift_prior[1], log_share_drift_prior[2]);
}

real log_prior = log_prior_volatility + log_prior_momentum + log_prior_transmission_noise
                 + log_prior_overdispersion + log_prior_sample_noise + log_prior_weekday
                 + log_prior_elasticity + log_prior_daily_elasticity + log_prior_shares
                 + log_prior_share_drift;
