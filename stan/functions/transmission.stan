// Log infections are a trend plus the process noise of transmission. Both are held at knots.
// Needs delay.stan.

/** From each knot to the next. */
vector differences(vector values) {
  return tail(values, rows(values) - 1) - head(values, rows(values) - 1);
}

/** The part of each change in the daily growth rate that the change before does not explain. */
vector growth_surprises(vector trend, int knot_days, real momentum) {
  vector[rows(trend) - 1] steps = differences(trend);
  vector[rows(trend) - 2] changes = differences(steps) / knot_days;
  return changes - momentum * append_row(0, head(changes, rows(changes) - 1));
}

/** The trend, with a further knot for each of these growth_surprises. It needs three to start. */
vector continued_trend(vector trend, vector surprises, int knot_days, real momentum) {
  int n = rows(trend);
  int ahead = rows(surprises);
  vector[ahead] changes;
  real change = trend[n] - 2 * trend[n - 1] + trend[n - 2];
  for (k in 1 : ahead) {
    change = momentum * change + knot_days * surprises[k];
    changes[k] = change;
  }
  return append_row(trend,
                    trend[n] + cumulative_sum(trend[n] - trend[n - 1] + cumulative_sum(changes)));
}

/** Process noise at the first n knots: straight lines from zero through values so far apart. */
vector noise_at_knots(vector values, int apart, int n) {
  vector[rows(values)] before = append_row(0, head(values, rows(values) - 1));
  vector[apart] along = cumulative_sum(ones_vector(apart)) / apart;
  return head(to_vector(along * values' + (1 - along) * before'), n);
}

/**
 * Daily log infections from their knots. Before the first knot, growth is steady.
 *
 * @param shape What each of so many knots in a row (columns) adds to each day up to the next (rows)
 * @param n_earlier Knots to put before the first
 * @param n_days Days to return
 */
vector daily_logs(vector knots, data matrix shape, int n_earlier, int n_days) {
  int n = n_earlier + rows(knots);
  vector[n_earlier] back = reverse(cumulative_sum(ones_vector(n_earlier)));
  vector[n] whole = append_row(knots[1] - back * (knots[2] - knots[1]), knots);
  // Laid out with one row more than they repeat at, each column is the one before, moved up.
  matrix[n + 1, cols(shape)] moved = to_matrix(append_row(to_vector(rep_matrix(whole, cols(shape))),
                                                          zeros_vector(cols(shape))),
                                               n + 1, cols(shape));
  return head(to_vector((moved * shape')'), n_days);
}

/** The noise of transmission, kept above a fifth of its prior's sd: near 0 it is hard to sample. */
real process_noise_scale(real noise, real noise_sd) {
  return hypot(noise, 0.2 * noise_sd);
}

/** A log density that keeps log infections from sinking far below a floor, and is 0 above it. */
real above_floor_lpdf(vector path, real floor_level) {
  return -0.5 * sum(square(log1p_exp(floor_level - path)));
}

/** Daily infections without process noise, and with it, kept within what numbers can hold. */
matrix daily_infections(vector trend, vector path, data matrix shape, int n_earlier, int n_days) {
  matrix[n_days, 2] logs = append_col(daily_logs(trend, shape, n_earlier, n_days),
                                      daily_logs(path, shape, n_earlier, n_days));
  return exp(fmin(fmax(logs, -300), 35));
}

/**
 * R_t on the last n days, by the renewal equation. It is read from the trend, so it is the number
 * of infections to be expected for each case, and not the number that happened to occur.
 *
 * @param local Daily local infections, as from daily_infections
 * @param imported Daily infections that were caught elsewhere, and infect others here
 * @param generation The generation time's weights, from lag 0
 */
vector reproduction_numbers(matrix local, vector imported, vector generation, int n) {
  vector[rows(local)] infectious = local[ : , 1] .* (1 + imported ./ local[ : , 2]);
  return tail(local[ : , 1], n) ./ delayed(infectious, generation, n);
}
