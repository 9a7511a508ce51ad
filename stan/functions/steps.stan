// The distributions of steps along a series.

/**
 * Steps that are mostly small and now and then large: the hyperbolic secant, with unit scale. Its
 * exponential tails are the heaviest with which a step on an uncertain day gives only one mode.
 *
 * It is a normal whose precision is mixed, and the Gaussian approximation needs it as such. That
 * passes anchors, and gets normals with the precisions that suit steps of those sizes. The 3 makes
 * a small step as stiff as it is on average, and not as it is at the peak. NUTS passes no anchors.
 */
real heavy_tailed_lpdf(vector steps, vector anchors) {
  if (rows(anchors) > 0) {
    return -0.5 * dot_product(square(steps), inv_sqrt(3 + square(anchors)));
  }
  return sum(steps - log1p_exp(2 * steps)) + rows(steps) * log(2 / pi());
}

/** So many draws from heavy_tailed_lpdf. */
vector heavy_tailed_rng(int n) {
  vector[n] steps;
  for (k in 1 : n) {
    steps[k] = log(abs(cauchy_rng(0, 1)));
  }
  return steps;
}

/** A random walk of normal steps with these sds, from zero. */
real random_walk_lpdf(vector values, vector sds) {
  vector[rows(values)] before = append_row(0, head(values, rows(values) - 1));
  return normal_lpdf(values | before, sds);
}

/** A draw from random_walk_lpdf. */
vector random_walk_rng(vector sds) {
  vector[rows(sds)] steps;
  for (k in 1 : rows(sds)) {
    steps[k] = normal_rng(0, sds[k]);
  }
  return cumulative_sum(steps);
}
