// Shares of competing variants. Rows are batches of samples, and columns are variants.

/**
 * Each row's exponentials, scaled to sum to 1.
 *
 * @param leaders The place of a large value of each row, column by column, which prevents overflow
 */
matrix row_shares(matrix logs, data array[] int leaders) {
  int n = cols(logs);
  matrix[rows(logs), n] sizes = exp(logs - rep_matrix(to_vector(logs)[leaders], n));
  // On stanli this is a hundred times as fast as diag_pre_multiply.
  return sizes ./ rep_matrix(sizes * ones_vector(n), n);
}

/**
 * The mean shares over the days of each batch, by the two-point Gauss rule.
 *
 * @param logs, growth The log abundances on the batch's mean day, and their change a day
 * @param spreads The sd of the days on which the batch's samples were taken
 */
matrix mean_shares(matrix logs, matrix growth, data vector spreads, data array[] int leaders) {
  matrix[rows(logs), cols(logs)] change = rep_matrix(spreads, cols(logs)) .* growth;
  return 0.5 * (row_shares(logs - change, leaders) + row_shares(logs + change, leaders));
}
