// How one region's growth rate changes from knot to knot: an autoregression of the second order.
// Needs transmission.stan.

/**
 * The partial autocorrelations of the changes, at one knot and at two.
 *
 * With no smoothness, a share `momentum` of each change carries on, and the rest is abrupt. With
 * all, both roots are `gradual`: the changes are then themselves smooth, like a Matern 3/2 process.
 */
vector persistence_of(real smoothness, real momentum, real gradual) {
  real second_root = smoothness * gradual;
  real first_root = second_root + (1 - smoothness) * momentum;
  return [(first_root + second_root) / (1 + first_root * second_root), -first_root * second_root]';
}

/**
 * The scales of the first n surprises. The more of a change that those before it explain, the
 * smaller its surprise, so the volatility is the size of a smooth change as of an abrupt one.
 *
 * @param steady Smooth changes fade faster than a volatility below this, so that R_t can be constant
 */
vector surprise_scales(real volatility, real smoothness, vector persistence, real steady, int n) {
  real first = volatility * (volatility / hypot(volatility, steady)) ^ smoothness;
  real second = first * sqrt(1 - smoothness * square(persistence[1]));
  return append_row([first, second]', rep_vector(second * sqrt(1 - square(persistence[2])), n - 2));
}

/** The part of each change in the daily growth rate that the two before it do not explain. */
vector smooth_surprises(vector trend, int knot_days, vector persistence) {
  int n = rows(trend) - 2;
  vector[n] changes = differences(differences(trend)) / knot_days;
  vector[n - 1] after_one = tail(changes, n - 1) - persistence[1] * head(changes, n - 1);
  vector[n - 2] before_one = head(changes, n - 2) - persistence[1] * segment(changes, 2, n - 2);
  return append_row([changes[1], after_one[1]]',
                    tail(after_one, n - 2) - persistence[2] * before_one);
}

/** The trend that has these smooth_surprises, from its first knot and its first daily growth. */
vector smooth_trend(real level, real growth, vector surprises, int knot_days, vector persistence) {
  vector[rows(surprises)] changes = surprises;
  changes[2] += persistence[1] * changes[1];
  for (k in 3 : rows(surprises)) {
    changes[k] += persistence[1] * (1 - persistence[2]) * changes[k - 1]
                  + persistence[2] * changes[k - 2];
  }
  return cumulative_sum(append_row(level, knot_days * cumulative_sum(append_row(growth, changes))));
}
