// The Kalman filter of the local-level model
//   growth[t] = level[t] + noise,  level[t] = level[t - 1] + step,
// with level[0] ~ normal(start_mean, start_sd). The noise has the variance noise_var / weights[t],
// and days of weight 0 are skipped.

/**
 * Log density of the observed growth rates, with the levels integrated out.
 * It keeps to scalars: in stanli, the gradient of a loop that indexes a vector of parameters
 * costs time quadratic in its length.
 */
real marginal_log_likelihood(vector growth, vector weights, real noise_var, real step_var,
                             real start_mean, real start_sd) {
  real level = start_mean;
  real level_var = square(start_sd);
  real deviance = 0;
  for (t in 1 : rows(growth)) {
    level_var += step_var;
    if (weights[t] > 0) {
      real error_var = level_var + noise_var / weights[t];
      real error = growth[t] - level;
      real gain = level_var / error_var;
      deviance += log(2 * pi() * error_var) + square(error) / error_var;
      level += gain * error;
      level_var = gain * noise_var / weights[t];
    }
  }
  return -0.5 * deviance;
}
