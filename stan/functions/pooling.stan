// A normal random-effects model with the common mean and the regions' own rates integrated out,
// which leaves only the spread between regions to sample.

/** Mean and sd of the common rate, given the variance of each region's rate around it. */
vector pooled_moments(vector rates, vector variances, real prior_sd) {
  real total = sum(inv(variances)) + inv_square(prior_sd);
  return [sum(rates ./ variances) / total, inv_sqrt(total)]';
}

/** Log density of the regions' rates given those variances, up to a constant. */
real spread_log_likelihood(vector rates, vector variances, real prior_sd) {
  vector[2] moments = pooled_moments(rates, variances, prior_sd);
  return log(moments[2]) - 0.5 * square(moments[1] / prior_sd)
         - 0.5 * sum(log(variances) + square(rates - moments[1]) ./ variances);
}

/** A standard normal score, moved to the same quantile of a standard normal above the bound. */
real score_above(real score, real bound) {
  return -inv_Phi(fmin(Phi(-score) * Phi(-fmax(bound, -30)), 1 - 1e-16));
}
