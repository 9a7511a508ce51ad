// Cases with a date of report and none of their own. Each release lacks the dates of some share of
// its cases, whatever their delays. A part is what one cell gets at one delay.

/** Each delay's usual share of a date's cases, for the dates of one weekday after another. */
vector delay_weights(vector logs, int n_delays) {
  matrix[n_delays, rows(logs) %/% n_delays] weights = to_matrix(exp(logs), n_delays,
                                                                rows(logs) %/% n_delays);
  return to_vector(diag_post_multiply(weights, inv(ones_row_vector(n_delays) * weights)));
}

/**
 * The mean of each release's count without a date, and its variance over its mean less 1.
 *
 * @param due Each part's mean, in order of release, given the cases that do have its date
 * @param doubt The relative variance of that mean, which is left of the date's own noise
 * @param releases Each release's run among the parts
 */
matrix undated_moments(vector due, vector doubt, data array[,] int releases, real clustering) {
  vector[size(releases[1])] means = run_sums(due, releases[1], releases[2]) + 1e-6;
  vector[rows(means)] variances = run_sums(square(due) .* doubt, releases[1], releases[2]);
  return append_col(means, clustering + abs(variances) ./ means);
}

/**
 * Each release's cases without a date, shared among its parts by their weights. Those are the
 * backward delay: the chance of a delay, times the cases of the date that it leads back to.
 */
vector shared_out_rng(data array[] int counts, vector weights, data array[,] int releases) {
  vector[rows(weights)] cases;
  for (r in 1 : size(counts)) {
    // A multinomial as one binomial after another, since stanli cannot compile multinomial_rng.
    int first = releases[1, r];
    int n = releases[2, r] - first;
    vector[n] own = segment(weights, first, n) + 1e-100;
    vector[n] chances = own ./ reverse(cumulative_sum(reverse(own)));
    int left = counts[r];
    for (k in 1 : n) {
      int drawn = binomial_rng(left, chances[k]);
      cases[first + k - 1] = drawn;
      left -= drawn;
    }
  }
  return cases;
}
