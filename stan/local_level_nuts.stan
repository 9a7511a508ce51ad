// NUTS on the two parameters of the local-level model, with the levels integrated out by the
// Kalman filter and drawn afterwards.
functions {
  #include functions/level_path.stan
  #include functions/kalman.stan
  #include functions/weekday.stan
  #include functions/long_tail.stan
}
data {
  #include blocks/local_level_data.stan
}
parameters {
  real free_ratio;
  real free_precision;
}
transformed parameters {
  #include blocks/local_level_parameters.stan
}
model {
  #include blocks/local_level_target.stan
}
generated quantities {
  vector[n_effects] effects = zeros_vector(n_effects);
  vector[n_days] rt;
  #include blocks/local_level_path.stan
  #include blocks/local_level_log_prior.stan
}
