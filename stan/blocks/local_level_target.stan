// The marginal posterior of the free coordinates. The gamma priors are written on the log scale,
// where they stay finite when signal_to_noise underflows.
target += precision_shape * log_precision - precision_rate * precision;
target += signal_to_noise_shape * log_signal_to_noise - signal_to_noise_rate * signal_to_noise
          + stretched_log_slope(free_ratio, 0.1 / signal_to_noise_shape);
target += marginal_log_likelihood(growth, weights, inv(precision), signal_to_noise / precision,
                                  start_mean, start_sd);
if (n_effects > 0) {
  target += effect_log_likelihood(effect_equations(growth, weights, design, effect_scale,
                                                   inv(precision), signal_to_noise / precision,
                                                   start_mean, start_sd),
                                  effect_scale, inv(precision));
}
