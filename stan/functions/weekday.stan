// A day-of-week term in the growth rate: growth = level + design * effects + noise, with
// effects ~ normal(0, effect_scale * noise sd). The effects are Gaussian given the two
// variances, so they are integrated out like the levels.

/** The effects' posterior precision, with precision * mean as one more column. */
matrix effect_equations(vector growth, vector weights, matrix design, real effect_scale,
                        real noise_var, real step_var, real start_mean, real start_sd) {
  int width = cols(design);
  matrix[rows(growth), width + 1] columns = append_col(design, growth);
  row_vector[width + 1] predicted = append_col(zeros_row_vector(width), start_mean);
  matrix[width + 1, width + 1] products = rep_matrix(0, width + 1, width + 1);
  real predicted_var = square(start_sd);
  for (t in 1 : rows(growth)) {
    real share = weights[t] / (weights[t] * (predicted_var + step_var) + noise_var);
    row_vector[width + 1] errors = columns[t] - predicted;
    predicted_var += step_var;
    products += (share * errors)' * errors;
    predicted += (share * predicted_var) * errors;
    predicted_var *= noise_var / (weights[t] * predicted_var + noise_var);
  }
  products = add_diag(products, inv(square(effect_scale) * noise_var));
  return products[1 : width];
}

/** Lower Cholesky factor of the precision in effect_equations. */
matrix effect_factor(matrix equations) {
  matrix[rows(equations), rows(equations)] block_of = equations[ : , 1 : rows(equations)];
  return cholesky_decompose(0.5 * (block_of + block_of'));
}

/** What integrating the effects out adds to marginal_log_likelihood. */
real effect_log_likelihood(matrix equations, real effect_scale, real noise_var) {
  int width = rows(equations);
  matrix[width, width] root = effect_factor(equations);
  return 0.5 * dot_self(mdivide_left_tri_low(root, equations[ : , width + 1]))
         - sum(log(diagonal(root))) - 0.5 * width * log(square(effect_scale) * noise_var);
}

/** The effects' posterior mean plus its deviation for standard normal scores. */
vector effects_from_scores(matrix equations, vector scores) {
  int width = rows(equations);
  matrix[width, width] root = effect_factor(equations);
  return mdivide_right_tri_low((mdivide_left_tri_low(root, equations[ : , width + 1]) + scores)',
                               root)';
}
