/**
 * A model's parameters from standardised ones, followed by the log Jacobian, less a constant.
 *
 * The map is one to one, so it cannot change the posterior. It comes from a Gaussian approximation,
 * and the better that is, the closer the standardised values are to a standard normal. The first
 * few belong to hyperparameters: each bends smoothly into its own, and moves and stretches the
 * other parameters. Those follow block by block, each block given a few earlier values, so that
 * the cost is linear in their number. Without blocks, the map changes nothing.
 *
 * @param bends Standardised values at which each hyperparameter's effects may change slope
 * @param centre The parameters, less all that the standardised values add
 * @param drift By parameter, the effect of each hyperparameter and of each of its bends
 * @param own_slopes The same, for each hyperparameter's effect on itself
 * @param stretch The same, for the log scale of each other parameter, with a constant first
 * @param limits The point on which each of those directions closes as its scale shrinks
 * @param blocks Each gives a block's values from its standardised ones and the earlier values that it takes
 * @param taken The places of those earlier values, by block
 * @param order The place of each parameter among the hyperparameters followed by the blocks' values
 */
vector from_standardised(vector standardised, data vector bends, data vector centre,
                         data matrix drift, data matrix own_slopes, data matrix stretch,
                         data vector limits, data array[] matrix blocks, data array[,] int taken,
                         data array[] int order) {
  if (size(blocks) == 0) {
    return append_row(standardised, 0);
  }
  int n_hyper = rows(own_slopes);
  int width = dims(blocks)[2];
  int n_places = size(blocks) * width;
  vector[n_hyper] hyper = head(standardised, n_hyper);
  matrix[n_hyper, rows(bends)] past = 2 * (rep_matrix(hyper, rows(bends))
                                           - rep_matrix(bends', n_hyper));
  vector[cols(drift)] features = append_row(hyper, to_vector(log1p_exp(past)) / 2);
  vector[rows(stretch)] log_scales = stretch * append_row(1, features);
  matrix[n_hyper, cols(own_slopes)] slopes = append_col(ones_vector(n_hyper), inv_logit(past));
  real log_jacobian = sum(log(rows_dot_product(own_slopes, slopes))) + sum(log_scales);

  vector[rows(stretch)] scales = exp(log_scales);
  vector[rows(stretch)] moved = limits + scales .* (tail(standardised, rows(stretch)) - scales .* limits);
  vector[n_places] scaled = append_row(moved, zeros_vector(n_places - rows(stretch)));
  vector[n_places] values = zeros_vector(n_places);
  for (k in 1 : size(blocks)) {
    values[((k - 1) * width + 1) : (k * width)]
        = blocks[k] * append_row(segment(scaled, (k - 1) * width + 1, width), values[taken[k]]);
  }
  return append_row(centre + drift * features + append_row(zeros_vector(n_hyper), values)[order],
                    log_jacobian);
}
