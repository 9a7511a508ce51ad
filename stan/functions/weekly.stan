// The rule of a forecast in steps of a week, for a log level and its growth in a week.

/**
 * What a week does, from seven steps of a day. By place:
 *
 *   1, 2   What the level gains of the growth, and of its goal
 *   3      What the growth keeps of itself. It takes the rest from its goal.
 *   4 - 7  How errors in the level and the growth carry on, as a matrix by rows
 *   8 - 10 What the drift adds to the level's variance, the covariance, and the growth's variance
 *
 * @param fading The rate a week at which growth nears its goal
 * @param stiffness How fast an error in the level lowers the growth
 * @param drift The sd that a week adds to the growth, if nothing fades
 */
vector week_of_fading(real fading, real stiffness, real drift) {
  real kept = exp(-fading / 7);
  real of_growth = kept * (1 - kept ^ 7) / (1 - kept) / 7;
  matrix[2, 2] day = [[1 - stiffness / 49, kept / 7], [-stiffness / 7, kept]];
  matrix[2, 2] shock = square(drift) / 7 * [[1.0 / 49, 1.0 / 7], [1.0 / 7, 1]];
  matrix[2, 2] carried = day, added = shock;
  for (n in 2 : 7) {
    carried = day * carried;
    added = day * added * day' + shock;
  }
  return [of_growth, 1 - of_growth, kept ^ 7, carried[1, 1], carried[1, 2], carried[2, 1],
          carried[2, 2], added[1, 1], added[1, 2], added[2, 2]]';
}

/**
 * The errors a week later. The rows are the level's variance, the covariance and the growth's
 * variance, and the columns are series.
 */
matrix errors_a_week_later(matrix errors, vector week) {
  real a = week[4], b = week[5], c = week[6], d = week[7];
  matrix[3, 3] carried = [[a * a, 2 * a * b, b * b], [a * c, a * d + b * c, b * d],
                          [c * c, 2 * c * d, d * d]];
  return carried * errors + rep_matrix(week[8 : 10], cols(errors));
}

/**
 * What `faded` pushes back by on average, for a feedback of 1, if the log of the rise is uncertain.
 * A rise weighs more than a fall, so uncertainty alone pushes down.
 */
row_vector mean_push(row_vector log_rises, row_vector sds) {
  row_vector[cols(sds)] high = expm1(fmin(log_rises + sds, 2)), low = expm1(fmin(log_rises - sds, 2));
  return (fmax(high, high / 3) + fmax(low, low / 3)) / 2;
}
