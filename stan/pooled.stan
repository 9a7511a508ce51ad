// Regions that share a path of R_t. docs/mathematics.md has the model in formulas.
functions {
  #include blocks/renewal_functions.stan
  #include functions/regions.stan
  #include functions/nested.stan
}
data {
  #include blocks/pooled_data.stan
  #include blocks/nested_data.stan
}
parameters {
  vector[rows(centre)] standardised;
  vector[anchored * (n_knots - 1)] anchors; // only while the approximation is being found
  vector[anchored * n_share_steps] share_anchors;
}
transformed parameters {
  #include blocks/nested_coordinates.stan
}
model {
  #include blocks/pooled_parameters.stan
  target += log_jacobian;

  // Transmission: the shared path takes heavy-tailed steps, and covariates multiply its R_t. Each
  // region's smooth departure adds to its growth, and process noise adds a random walk.
  target += heavy_tailed_lpdf(steps | anchors) - rows(steps) * log(volatility);
  departures ~ departures(departure_root, log_departure_sds);
  to_vector(own_effects) ~ normal(0, to_vector(rep_matrix(exp(log_effect_spreads), n_regions)));
  process_noise ~ fair_walks(process_scale * process_sds);
  matrix[n_past, n_regions] own_logs = knot_shape * departures + process_shape * process_noise;
  matrix[n_past, n_regions] local = exp(regional_logs(knot_shape * path, own_logs, first_levels,
      first_days, covariates, effects, generation, imported, imports_renewed, n_renewed));

  // Delay: each signal shows the infections after its delay, with noise that the regions share.
  matrix[n_days, n_streams] due = with_common_noise(
      due_by_stream(local, imported, delay_weights, n_delays, sees_imported, n_days),
      date_noise, date_noise_of);
  date_noise ~ normal(0, common_noise);

  // Observation: a share of what is due is counted or sampled, with noise.
  #include blocks/observation.stan

  // Priors
  #include blocks/pooled_log_prior.stan
  target += log_prior;
}
generated quantities {
  #include blocks/pooled_parameters.stan
  #include blocks/pooled_log_prior.stan
  #include blocks/pooled_outputs.stan
}
