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

/** `delayed` for each column, on its last n days. */
matrix each_delayed(matrix values, data vector weights, int n) {
  if (cols(values) == 1) {
    return to_matrix(delayed(to_vector(values), weights, n));
  }
  int days = rows(values);
  vector[rows(weights) + num_elements(values)] lined_up = append_row(zeros_vector(rows(weights)),
                                                                     to_vector(values));
  matrix[days, cols(values)] arrived = to_matrix(delayed(lined_up, weights, num_elements(values)),
                                                 days, cols(values));
  return arrived[(days - n + 1) : days];
}

/**
 * The infections that are due in each stream (columns) on each of the last n days.
 *
 * @param local, imported Infections by day and region. The imported ones may run on for longer.
 * @param weights, lags Each signal's delay from lag 0, and how many of those weights it has
 * @param sees_imported Whether each signal shows the imported infections too
 */
matrix due_by_stream(matrix local, data matrix imported, data array[] vector weights,
                     data array[] int lags, data array[] int sees_imported, int n) {
  int regions = cols(local);
  matrix[n, size(lags) * regions] streams;
  for (s in 1 : size(lags)) {
    matrix[rows(local), regions] seen = local;
    if (sees_imported[s]) {
      seen += imported[1 : rows(local)];
    }
    streams[ : , ((s - 1) * regions + 1) : (s * regions)]
        = each_delayed(seen, head(weights[s], lags[s]), n);
  }
  return streams;
}
