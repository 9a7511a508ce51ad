// Shares of competing variants, and the samples that show them. Rows are batches of samples, and
// columns are variants.

/**
 * Each row's exponentials, scaled to sum to 1.
 *
 * @param leaders The place of a large value of each row, column by column, which prevents overflow
 */
matrix row_shares(matrix logs, data array[] int leaders) {
  int n = cols(logs);
  matrix[rows(logs), n] sizes = exp(logs - rep_matrix(to_vector(logs)[leaders], n));
  return diag_pre_multiply(inv(sizes * ones_vector(n)), sizes);
}

/**
 * The mean shares over the days of each batch, by the two-point Gauss rule.
 *
 * @param logs, growth The log abundances on the batch's mean day, and their change a day
 * @param spreads The sd of the days on which the batch's samples were taken
 */
matrix mean_shares(matrix logs, matrix growth, data vector spreads, data array[] int leaders) {
  matrix[rows(logs), cols(logs)] change = diag_pre_multiply(spreads, growth);
  return 0.5 * (row_shares(logs - change, leaders) + row_shares(logs + change, leaders));
}

/**
 * The Dirichlet-multinomial log probabilities without their multinomial coefficients: first a term
 * for each batch, and then one for each count above zero. A count of zero adds nothing.
 *
 * @param seen, counts The places of those counts, column by column, and their values
 */
vector clustered_terms(matrix shares, vector concentrations, data vector totals,
                       data array[] int seen, data vector counts) {
  vector[size(seen)] shapes = to_vector(diag_pre_multiply(concentrations, shares))[seen];
  return append_row(lgamma(concentrations) - lgamma(concentrations + totals),
                    lgamma(shapes + counts) - lgamma(shapes));
}
