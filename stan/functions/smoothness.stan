// How one region's growth rate changes from knot to knot: abruptly, or smoothly over weeks. Both are
// autoregressions. Needs transmission.stan.

/**
 * The partial autocorrelations of the changes, at one knot and at two.
 *
 * A share `momentum` of an abrupt change carries on. Smooth changes have the root `gradual` twice,
 * as a Matern 3/2 process does.
 */
vector persistence_of(int smooth, real momentum, real gradual) {
  return smooth ? [2 * gradual / (1 + square(gradual)), -square(gradual)]' : [momentum, 0]';
}

/**
 * The scales of the first n surprises. Most of a smooth change follows from the two before it, so
 * its surprise is small, and the volatility is the scale of the whole change.
 *
 * @param steady Smooth changes fade faster than a volatility below this, so that R_t can be constant
 */
vector surprise_scales(int smooth, real volatility, vector persistence, real steady, int n) {
  if (!smooth) {
    return rep_vector(volatility, n);
  }
  real first = square(volatility) / hypot(volatility, steady);
  real second = first * sqrt(1 - square(persistence[1]));
  return append_row([first, second]', rep_vector(second * sqrt(1 - square(persistence[2])), n - 2));
}

/** The part of each change in the daily growth rate that the two before it do not explain. */
vector trend_surprises(vector trend, int knot_days, vector persistence) {
  int n = rows(trend) - 2;
  vector[n] changes = differences(differences(trend)) / knot_days;
  vector[n - 1] after_one = tail(changes, n - 1) - persistence[1] * head(changes, n - 1);
  vector[n - 2] before_one = head(changes, n - 2) - persistence[1] * segment(changes, 2, n - 2);
  return append_row([changes[1], after_one[1]]',
                    tail(after_one, n - 2) - persistence[2] * before_one);
}

/** The trend that has these trend_surprises, from its first knot and its first daily growth. */
vector trend_from(real level, real growth, vector surprises, int knot_days, vector persistence) {
  vector[rows(surprises)] changes = surprises;
  changes[2] += persistence[1] * changes[1];
  for (k in 3 : rows(surprises)) {
    changes[k] += persistence[1] * (1 - persistence[2]) * changes[k - 1]
                  + persistence[2] * changes[k - 2];
  }
  return cumulative_sum(append_row(level, knot_days * cumulative_sum(append_row(growth, changes))));
}
