// One epidemic, seen through one signal or several. docs/mathematics.md has the model in formulas.
functions {
  #include blocks/renewal_functions.stan
  #include functions/smoothness.stan
  #include functions/coordinates.stan
}
data {
  #include blocks/renewal_data.stan
  #include blocks/coordinates_data.stan
}
parameters {
  vector[n_parameters] standardised;
  vector[anchored * (n_knots - 2)] anchors; // only while the approximation is being found
  vector[anchored * n_share_steps] share_anchors;
}
transformed parameters {
  #include blocks/coordinates.stan
}
model {
  #include blocks/renewal_parameters.stan
  target += log_jacobian;

  // Transmission: the trend's growth takes heavy-tailed steps, which the smoothness spreads over
  // weeks, and process noise adds a random walk.
  target += heavy_tailed_lpdf(steps | anchors) - sum(log(step_scales));
  process_noise ~ random_walk(process_scale * process_sds);
  path[quiet_knots] ~ above_floor(floor_level);
  matrix[n_past, 1] local = to_matrix(exp(daily_logs(path, knot_shape, n_earlier, n_past)));

  // Delay: each signal shows the infections after a delay of its own.
  matrix[n_days, n_streams] due = due_by_stream(local, imported, delay_weights, n_delays,
                                                sees_imported, n_days);

  // Observation: a share of what is due is counted or sampled, with noise.
  #include blocks/observation.stan

  // Priors
  #include blocks/renewal_log_prior.stan
  target += log_prior;
}
generated quantities {
  #include blocks/renewal_parameters.stan
  #include blocks/renewal_log_prior.stan
  #include blocks/renewal_outputs.stan
}
