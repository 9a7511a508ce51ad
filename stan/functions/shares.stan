// The share of the infections that each stream sees. Needs steps.stan and transmission.stan.

/**
 * The part of each step in a drifting log share that the step before does not explain, over its
 * scale; one stream after another.
 *
 * @param knots Of the log shares, with a column for each stream
 */
vector share_surprises(matrix knots, real persistence, vector scales) {
  int n = rows(knots) - 1;
  vector[n * cols(knots)] surprises;
  for (k in 1 : cols(knots)) {
    vector[n] changes = differences(knots[ : , k]);
    surprises[((k - 1) * n + 1) : (k * n)]
        = (changes - persistence * append_row(0, head(changes, n - 1))) / scales[k];
  }
  return surprises;
}

/** One stream's knots, with a further one for each of these surprises, which are not scaled. */
vector continued_share(vector knots, vector surprises, real persistence) {
  vector[rows(surprises)] steps;
  real step = knots[rows(knots)] - knots[rows(knots) - 1];
  for (k in 1 : rows(surprises)) {
    step = persistence * step + surprises[k];
    steps[k] = step;
  }
  return append_row(knots, knots[rows(knots)] + cumulative_sum(steps));
}

/** Each column of knots, with n further ones after heavy-tailed surprises of these scales. */
matrix continued_shares_rng(matrix knots, real persistence, vector scales, int n) {
  matrix[rows(knots) + n, cols(knots)] longer;
  for (k in 1 : cols(knots)) {
    vector[n] coming = scales[k] * heavy_tailed_rng(n);
    vector[rows(knots)] so_far = knots[ : , k];
    longer[ : , k] = continued_share(so_far, coming, persistence);
  }
  return longer;
}

/**
 * Each stream's share (columns) on each of n days, kept within what numbers can hold.
 *
 * @param levels Each stream's log share, but for its drift
 * @param knots Of the drift, with a column for each of the `drifting` streams
 * @param shape As daily_logs takes it
 */
matrix stream_shares(vector levels, matrix knots, data array[] int drifting, data matrix shape,
                     int n) {
  matrix[n, rows(levels)] logs = rep_matrix(levels', n);
  for (k in 1 : size(drifting)) {
    vector[rows(knots)] drift_knots = knots[ : , k];
    logs[ : , drifting[k]] += daily_logs(drift_knots, shape, 0, n);
  }
  return exp(fmin(logs, 35));
}

/**
 * Expected cases by day and stream, after the effect of tests on the `tested` streams.
 *
 * @param lasting, daily Each one's elasticity to the trend of its tests, and to one day's
 * @param log_tests Their trend around its mean (first column), and each day's departure from that
 */
matrix with_tests(matrix cases, vector lasting, vector daily, data array[] matrix log_tests,
                  data array[] int tested) {
  int n = rows(cases);
  matrix[n, cols(cases)] found = cases;
  for (k in 1 : size(tested)) {
    found[ : , tested[k]] = cases[ : , tested[k]]
                            .* exp(lasting[k] * log_tests[k, 1 : n, 1] + daily[k] * log_tests[k, 1 : n, 2]);
  }
  return found;
}
