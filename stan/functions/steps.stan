// The distributions of steps along a series.

/**
 * Steps that are mostly small and now and then large: the hyperbolic secant, with unit scale. Its
 * exponential tails are the heaviest with which a step on an uncertain day gives only one mode.
 *
 * It is a normal whose precision is mixed, and the Gaussian approximation needs it as such. That
 * passes anchors, and gets normals with the precisions that suit steps of those sizes. Of the 3,
 * 1.3 is the peak's width and the rest a step's usual posterior variance. NUTS passes no anchors.
 */
real heavy_tailed_lpdf(vector steps, vector anchors) {
  if (rows(anchors) > 0) {
    vector[rows(steps)] variances = sqrt(3 + square(anchors));
    return -0.5 * sum((square(steps) + 1.3) ./ variances + variances);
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

/** So many standard normal draws. */
vector standard_normals_rng(int n) {
  vector[n] values;
  for (k in 1 : n) {
    values[k] = std_normal_rng();
  }
  return values;
}
