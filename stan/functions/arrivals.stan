// A date's cases arrive in cells: each holds what was added over a run of delays.

/** The sums of consecutive values, each from one of the starts up to before its stop. */
vector run_sums(vector values, data array[] int starts, data array[] int stops) {
  vector[rows(values) + 1] running = append_row(0, cumulative_sum(values));
  return running[stops] - running[starts];
}

/**
 * Each cell's usual share of its date's cases. The floor keeps rounding from making one negative.
 *
 * @param logs Log weights by delay, for the dates of one weekday after those of another
 * @param starts, stops Each cell's run among those
 */
vector delay_shares(vector logs, int n_delays, data array[] int starts, data array[] int stops) {
  int n_kinds = rows(logs) %/% n_delays;
  matrix[n_delays, n_kinds] weights = to_matrix(exp(logs), n_delays, n_kinds);
  row_vector[n_kinds] totals = ones_row_vector(n_delays) * weights;
  return run_sums(to_vector(diag_post_multiply(weights, inv(totals))), starts, stops) + 1e-9;
}

/**
 * The mean of a count, and its variance over its mean less 1, given its date's earlier counts.
 *
 * A gamma factor with mean 1 multiplies all of a date's counts, and is integrated out. Without
 * clustering that is exact for Poisson counts. With it, each case tells less.
 *
 * @param due The count's mean, where that factor is 1
 * @param due_earlier The same, of the date's earlier counts together
 * @param earlier What those came to
 * @param date_noise The factor's sd
 * @param clustering The further cases that are reported along with any one
 */
matrix given_earlier(vector due, vector due_earlier, vector earlier, real date_noise,
                     real clustering) {
  real weight = (1 + clustering) / square(date_noise);
  vector[rows(due)] known = weight + earlier;
  vector[rows(due)] means = due .* known ./ (weight + due_earlier);
  return append_col(means, clustering + (1 + clustering) * means ./ known);
}

/** The log probabilities of negative-binomial counts with those moments, less their log factorials. */
vector arrival_logs(vector counts, matrix moments) {
  vector[rows(counts)] odds = moments[ : , 2];
  vector[rows(counts)] sizes = moments[ : , 1] ./ odds;
  vector[rows(counts)] both = counts + sizes;
  return lgamma(both) - lgamma(sizes) + counts .* log(odds) - both .* log(1 + odds);
}

/** Their sum. */
real arrivals_lpdf(vector counts, matrix moments) {
  return sum(arrival_logs(counts, moments));
}

/**
 * A log density that favours delays whose reports have dwindled by the last, and is 0 for any that
 * have. Early in an outbreak, ever longer delays of ever more cases would fit as well.
 *
 * @param logs Log weights by delay, for the dates of one weekday after those of another
 */
real dwindling_lpdf(vector logs, int n_delays) {
  vector[n_delays] weights = to_matrix(exp(logs), n_delays, rows(logs) %/% n_delays)
                             * ones_vector(rows(logs) %/% n_delays);
  return -0.5 * square(log1p_exp(3 * (log(weights[n_delays] / mean(weights)) + 1.5)));
}
