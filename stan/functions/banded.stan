/**
 * A sparse matrix times a vector. Row i of the matrix has weights[i, k] in the column that
 * places names; places lists these column by column. In stanli the gradient of
 * csr_matrix_times_vector costs time quadratic in the length, and this costs linear time.
 */
vector banded_product(data matrix weights, data array[] int places, vector values) {
  return (weights .* to_matrix(values[places], rows(weights), cols(weights)))
         * ones_vector(cols(weights));
}

/** Each value that has a full history, weighted with those before it: weights[1] is lag 0. */
vector lagged_sum(vector values, vector weights) {
  int n = rows(values) - rows(weights) + 1;
  vector[n] total = weights[1] * values[rows(weights) : rows(values)];
  for (lag in 1 : (rows(weights) - 1)) {
    total += weights[lag + 1] * values[(rows(weights) - lag) : (rows(values) - lag)];
  }
  return total;
}
