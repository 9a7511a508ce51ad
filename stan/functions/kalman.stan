// The Kalman filter of the local-level model
//   growth[t] = level[t] + noise,  level[t] = level[t - 1] + step,
// with level[0] ~ normal(start_mean, start_sd). The noise has the variance noise_var / weights[t],
// and days of weight 0 are skipped.
// Needs recursions.stan.

/**
 * Variance of each day's level given the days up to it.
 * It does not depend on the values observed, so one pass serves several series.
 */
vector filtered_variances(vector weights, real noise_var, real step_var, real start_sd) {
  return variance_recursion(weights / noise_var, step_var, square(start_sd));
}

/** Mean of each day's level given the days up to it; gains is 0 on a skipped day. */
vector filtered_means(vector growth, vector gains, real start_mean) {
  return linear_recursion(1 - gains, gains .* growth, start_mean);
}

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

/** One path of levels from its posterior, by forward filtering and backward sampling. */
vector level_path_rng(vector growth, vector weights, real noise_var, real step_var,
                      real start_mean, real start_sd) {
  int n = rows(growth);
  vector[n] variances = filtered_variances(weights, noise_var, step_var, start_sd);
  // Named, because stanli 0.24 loses the size of this expression when it is an argument.
  vector[n] gains = weights .* variances / noise_var;
  vector[n] means = filtered_means(growth, gains, start_mean);
  // Given tomorrow's level, today's is pulls * tomorrow's + shifts. The last day has no tomorrow.
  vector[n] pulls = variances ./ (variances + step_var);
  vector[n] spreads = pulls * step_var;
  pulls[n] = 0;
  spreads[n] = variances[n];
  vector[n] shifts = (1 - pulls) .* means
                     + sqrt(spreads) .* to_vector(normal_rng(zeros_vector(n), 1));
  return reverse(linear_recursion(reverse(pulls), reverse(shifts), 0));
}
