/**
 * The momentum, volatility, overdispersion and transmission noise, from four free values. Each map
 * suits its prior: uniform, lognormal, one that the data outweigh, and half-normal with noise_sd.
 */
vector bounded(vector free, real noise_sd) {
  return [Phi(free[1]), exp(free[2]), 1e-4 + exp(free[3]), noise_sd * log1p_exp(free[4])]';
}

/** The log Jacobian of bounded, less a constant. */
real bounded_log_slope(vector free) {
  return -0.5 * square(free[1]) + free[2] + free[3] + log_inv_logit(free[4]);
}
