// What a signal sees of the infections, besides its delay and its weekdays.

/** The part of each step in a drifting log share that the step before does not explain. */
vector share_surprises(vector knots, real persistence) {
  vector[rows(knots) - 1] steps = tail(knots, rows(knots) - 1) - head(knots, rows(knots) - 1);
  return steps - persistence * append_row(0, head(steps, rows(steps) - 1));
}

/** Those knots, with a further one for each of these share_surprises. */
vector continued_share(vector knots, vector surprises, real persistence) {
  vector[rows(surprises)] steps;
  real step = knots[rows(knots)] - knots[rows(knots) - 1];
  for (k in 1 : rows(surprises)) {
    step = persistence * step + surprises[k];
    steps[k] = step;
  }
  return append_row(knots, knots[rows(knots)] + cumulative_sum(steps));
}

/**
 * What each day's tests add to the log of its cases.
 *
 * @param log_tests Their trend around its mean (first column), and each day's departure from that
 * @param lasting, daily The elasticity of the cases to each
 */
vector log_test_effects(data matrix log_tests, real lasting, real daily) {
  return lasting * log_tests[ : , 1] + daily * log_tests[ : , 2];
}

/**
 * The log density of each sample's log load, where the noise is Student's t with 4 degrees of
 * freedom, so that an outlier has little pull. For the last n_below, it is the log probability of
 * lying below that load.
 *
 * @param noise Each sample's scale
 */
vector sample_log_likelihoods(data vector log_loads, vector medians, vector noise, int n_below) {
  int n_seen = rows(log_loads) - n_below;
  vector[rows(log_loads)] halves = (log_loads - log(medians)) ./ noise / 2;
  vector[rows(log_loads)] spreads = log1p(square(halves));
  // With x = h / sqrt(1 + h^2), the distribution function is (1 + x)^2 (2 - x) / 4.
  vector[n_below] x = tail(halves, n_below) .* exp(-0.5 * tail(spreads, n_below));
  return append_row(log(0.375) - 2.5 * head(spreads, n_seen) - log(head(noise, n_seen)),
                    2 * log1p(x) + log(2 - x) - log(4));
}
