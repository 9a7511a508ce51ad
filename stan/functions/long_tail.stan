// Coordinates in which NUTS can explore the two parameters of the local-level model.

/**
 * Log signal-to-noise from a free coordinate. A gamma prior of small shape has an exponential
 * tail some 1 / shape long on the log scale; below corner, where the likelihood is flat, this
 * map squeezes it into a Gaussian tail of unit order.
 */
real stretched(real free, real corner, real squeeze) {
  return corner + free - squeeze * square(log1p_exp(-free));
}

real stretched_log_slope(real free, real squeeze) {
  return log1p(2 * squeeze * log1p_exp(-free) * inv_logit(-free));
}

/**
 * Log of the steady-state prediction error variance over the noise variance. The data fix the
 * former, so sampling it in place of the precision removes most of the correlation.
 */
real log_error_inflation(real log_ratio) {
  return log1p(0.5 * (exp(log_ratio) + exp(0.5 * log_ratio) * sqrt(exp(log_ratio) + 4)));
}
