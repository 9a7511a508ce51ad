// A normal random-effects model with the common mean and the regions' own rates integrated out,
// which leaves only the spread between regions to sample.

/** Mean and sd of the common rate, given the spread. */
vector pooled_moments(vector rates, vector errors, real spread, real prior_sd) {
  vector[rows(rates)] precisions = inv(square(errors) + square(spread));
  real total = sum(precisions) + inv_square(prior_sd);
  return [dot_product(precisions, rates) / total, inv_sqrt(total)]';
}

/** The mean of the rates with fixed shares, and its sd around the common rate given the spread. */
vector weighted_moments(vector rates, vector errors, real spread, vector shares) {
  return [dot_product(shares, rates),
          sqrt(dot_product(square(shares), square(errors) + square(spread)))]';
}

/** Log density of the regions' rates given the spread, up to a constant. */
real spread_log_likelihood(vector rates, vector errors, real spread, real prior_sd) {
  vector[2] moments = pooled_moments(rates, errors, spread, prior_sd);
  vector[rows(rates)] variances = square(errors) + square(spread);
  return log(moments[2]) - 0.5 * square(moments[1] / prior_sd)
         - 0.5 * sum(log(variances) + square(rates - moments[1]) ./ variances);
}

/** A standard normal score, moved to the same quantile of a standard normal above the bound. */
real score_above(real score, real bound) {
  return -inv_Phi(fmin(Phi(-score) * Phi(-fmax(bound, -30)), 1 - 1e-16));
}
