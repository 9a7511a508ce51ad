// Day-by-day recursions, run on blocks of 16 days side by side. One pass finds each block's net
// effect, a short loop chains the blocks, and a second pass fills in the days. stanli pays by the
// operation, so this is several times faster than a loop over single days.

/** The values in rows of 16, with the last row padded by zeros. */
matrix in_blocks(vector values) {
  int n_blocks = rows(values) %/% 16 + 1;
  return to_matrix(append_row(values, rep_vector(0, 16 * n_blocks - rows(values))), 16, n_blocks)';
}

/** x[t] = slopes[t] * x[t - 1] + shifts[t], from x[0] = start. */
vector linear_recursion(vector slopes, vector shifts, real start) {
  int n_blocks = rows(slopes) %/% 16 + 1;
  matrix[n_blocks, 16] slope_blocks = in_blocks(slopes);
  matrix[n_blocks, 16] blocks = in_blocks(shifts);
  vector[n_blocks] slope = slope_blocks[ : , 1];
  vector[n_blocks] shift = blocks[ : , 1];
  vector[n_blocks] running = rep_vector(start, n_blocks);
  for (day in 2 : 16) {
    slope .*= slope_blocks[ : , day];
    shift = slope_blocks[ : , day] .* shift + blocks[ : , day];
  }
  for (k in 2 : n_blocks) {
    running[k] = slope[k - 1] * running[k - 1] + shift[k - 1];
  }
  for (day in 1 : 16) {
    running = slope_blocks[ : , day] .* running + blocks[ : , day];
    blocks[ : , day] = running;
  }
  return to_vector(blocks')[1 : rows(slopes)];
}

/**
 * v[t] = 1 / (1 / (v[t - 1] + step_var) + information[t]), from v[0] = start.
 * Any run of such steps has the form v -> (a * v + b) / (c * v + 1).
 */
vector variance_recursion(vector information, real step_var, real start) {
  int n_blocks = rows(information) %/% 16 + 1;
  matrix[n_blocks, 16] blocks = in_blocks(information);
  vector[n_blocks] a = rep_vector(1, n_blocks);
  vector[n_blocks] b = rep_vector(0, n_blocks);
  vector[n_blocks] c = rep_vector(0, n_blocks);
  vector[n_blocks] running = rep_vector(start, n_blocks);
  for (day in 1 : 16) {
    vector[n_blocks] divisor = 1 + blocks[ : , day] .* (b + step_var);
    a = (a + step_var * c) ./ divisor;
    b = (b + step_var) ./ divisor;
    c = c ./ divisor + blocks[ : , day] .* a;
  }
  for (k in 2 : n_blocks) {
    running[k] = (a[k - 1] * running[k - 1] + b[k - 1]) / (c[k - 1] * running[k - 1] + 1);
  }
  for (day in 1 : 16) {
    running += step_var;
    running ./= 1 + blocks[ : , day] .* running;
    blocks[ : , day] = running;
  }
  return to_vector(blocks')[1 : rows(information)];
}
