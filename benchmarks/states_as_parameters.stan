// The baseline: the local-level model with every level as a parameter of NUTS.
data {
  #include blocks/local_level_data.stan
}
parameters {
  real<lower=0> precision;
  real<lower=0> signal_to_noise;
  real start;
  vector[n_days] level;
}
model {
  precision ~ gamma(precision_shape, precision_rate);
  signal_to_noise ~ gamma(signal_to_noise_shape, signal_to_noise_rate);
  start ~ normal(start_mean, start_sd);
  level ~ normal(append_row(start, head(level, n_days - 1)), sqrt(signal_to_noise / precision));
  target += 0.5 * (n_observed * log(precision)
                   - precision * dot_product(weights, square(growth - level)));
}
generated quantities {
  vector[n_days] rt = 1 + infectious_days * level;
}
