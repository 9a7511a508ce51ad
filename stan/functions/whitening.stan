// Coordinates in which the renewal model's posterior is close to a standard normal whatever the
// hyperparameters. They change the speed of sampling, and not the posterior.
//
// In the directions used, a Gaussian approximation has independent components. Each has a
// precision and a pull (the slope of the log density at the reference point) from the data, and
// another from the smoothness prior. Both kinds are rescaled as the hyperparameters move.

/** A precision or a pull from the prior, which is quadratic in the momentum. */
vector prior_term(data matrix coefficients, real momentum, real volatility) {
  return coefficients * ([1, momentum, square(momentum)]' / square(volatility));
}

/**
 * The volatility that gives the same changes at a period of about five weeks, which the data
 * fix best, relative to that without momentum.
 */
real momentum_discount(real momentum) {
  return sqrt(1 - 1.75 * momentum + square(momentum));
}
