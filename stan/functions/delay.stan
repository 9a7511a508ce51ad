/**
 * What is due on each of the last n days, when each day's values arrive after a delay.
 *
 * The values are cut into columns as long as the weights, which makes this one matrix product.
 * stanli pays by the operation, so that is several times faster than a loop over lags.
 *
 * @param values By day, from at least rows(weights) - 1 days before those
 * @param weights The delay's, from lag 0
 */
vector delayed(vector values, vector weights, int n) {
  int lags = rows(weights);
  if (lags == 1) {
    return weights[1] * tail(values, n);
  }
  int columns = (n - 1) %/% lags + 1;
  vector[(columns + 1) * lags] padded = append_row(tail(values, n + lags - 1),
                                                   zeros_vector(columns * lags - n + 1));
  matrix[2 * lags, columns] windows
      = append_row(to_matrix(head(padded, columns * lags), lags, columns),
                   to_matrix(tail(padded, columns * lags), lags, columns));
  // Laid out with one row fewer than they repeat at, each column is the one before, moved down.
  vector[2 * lags + 1] period = append_row(reverse(weights), zeros_vector(lags + 1));
  matrix[2 * lags, lags] moved
      = to_matrix(head(to_vector(rep_matrix(period, lags)), 2 * lags * lags), 2 * lags, lags);
  return head(to_vector(moved' * windows), n);
}
