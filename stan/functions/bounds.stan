// Bounded hyperparameters from free ones, each with its log Jacobian added to the target. Each map
// makes one kind of prior nearly normal.

/** Above zero, for a lognormal prior or a value that the data fix. */
real positive_lp(real free) {
  target += free;
  return exp(free);
}

/** Above zero, for a half-normal prior with about this scale. */
real softly_positive_lp(real free, real scale) {
  target += log(scale) + log_inv_logit(free);
  return scale * log1p_exp(free);
}

/** Between 0 and 1, for a uniform prior. */
real share_lp(real free) {
  target += std_normal_lpdf(free);
  return Phi(free);
}
