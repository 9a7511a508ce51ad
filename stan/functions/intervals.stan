// A continuous delay, as it shows between two dates. Families: 1 gamma, 2 Weibull, 3 lognormal.

/** The Weibull's shape for about this sd over mean (Justus et al. 1978). */
real weibull_shape(real variation) {
  return variation ^ (-1.086);
}

/** The sd of the delay with these parameters. */
real interval_sd(int family, real mean_days, real variation) {
  if (family == 2) {
    real shape = weibull_shape(variation);
    return mean_days * sqrt(expm1(lgamma(1 + 2 / shape) - 2 * lgamma(1 + 1 / shape)));
  }
  return mean_days * variation;
}

/** The log density at each of these log times, less a constant. */
vector interval_logs(int family, data vector log_times, real mean_days, real variation) {
  vector[rows(log_times)] logs = log_times - log(mean_days);
  if (family == 1) {
    return (logs - exp(logs)) / square(variation) - logs;
  }
  if (family == 2) {
    real shape = weibull_shape(variation);
    vector[rows(log_times)] scaled = shape * (logs + lgamma(1 + 1 / shape));
    return scaled - exp(scaled) - logs;
  }
  real spread = log1p(square(variation));
  return -square(logs + spread / 2) / (2 * spread) - logs;
}

/**
 * The chance that two dates are 0, 1, ... days apart, where the first event is at any time of day.
 * A delay of 2.3 days then shows as 2 days with chance 0.7, and otherwise as 3.
 *
 * @param log_masses Of the delay at each node of a day (fastest), for one day after another
 * @param nodes The times of day, from 0 to 1
 */
vector days_apart(vector log_masses, data vector nodes) {
  int n_days = rows(log_masses) %/% rows(nodes);
  matrix[rows(nodes), n_days] masses = to_matrix(softmax(log_masses), rows(nodes), n_days);
  return ((1 - nodes)' * masses)' + append_row(0, head((nodes' * masses)', n_days - 1));
}

/**
 * The chances of -reach, ..., 0, 1, ... days, once noise is added to a delay of 0, 1, ... days.
 *
 * @param noise The chances that it is -reach, ..., reach days, which are symmetric
 * @param places Of each sum's terms, among a zero and the daily chances
 */
vector with_noise(vector daily, vector noise, data array[] int places) {
  return to_matrix(append_row(0, daily)[places], size(places) %/% rows(noise), rows(noise)) * noise;
}
