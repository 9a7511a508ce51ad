// The Kalman filter of the local-level model
//   growth[t] = level[t] + noise,  level[t] = level[t - 1] + step,
// with level[0] ~ normal(start_mean, start_sd). Days with observed[t] == 0 are skipped.

/**
 * Variance of each day's level given the days up to it.
 * It does not depend on the values observed, so one pass serves several series.
 */
vector filtered_variances(vector observed, real noise_var, real step_var, real start_sd) {
  vector[rows(observed)] information = observed / noise_var;
  vector[rows(observed)] variances;
  real running = square(start_sd);
  for (t in 1 : rows(observed)) {
    running = inv(inv(running + step_var) + information[t]);
    variances[t] = running;
  }
  return variances;
}

/** Mean of each day's level given the days up to it; gains is 0 on a skipped day. */
vector filtered_means(vector growth, vector gains, real start_mean) {
  vector[rows(growth)] means;
  real running = start_mean;
  for (t in 1 : rows(growth)) {
    running += gains[t] * (growth[t] - running);
    means[t] = running;
  }
  return means;
}

/**
 * Log density of the observed growth rates, with the levels integrated out.
 * It keeps to scalars: in stanli, the gradient of a loop that indexes a vector of parameters
 * costs time quadratic in its length.
 */
real marginal_log_likelihood(vector growth, vector observed, real noise_var, real step_var,
                             real start_mean, real start_sd) {
  real level = start_mean;
  real level_var = square(start_sd);
  real deviance = 0;
  for (t in 1 : rows(growth)) {
    level_var += step_var;
    if (observed[t] > 0) {
      real error_var = level_var + noise_var;
      real error = growth[t] - level;
      real gain = level_var / error_var;
      deviance += log(error_var) + square(error) / error_var;
      level += gain * error;
      level_var = gain * noise_var;
    }
  }
  return -0.5 * (deviance + sum(observed) * log(2 * pi()));
}

/** One path of levels from its posterior, by forward filtering and backward sampling. */
vector level_path_rng(vector growth, vector observed, real noise_var, real step_var,
                      real start_mean, real start_sd) {
  int n = rows(growth);
  vector[n] variances = filtered_variances(observed, noise_var, step_var, start_sd);
  vector[n] means = filtered_means(growth, observed .* variances / noise_var, start_mean);
  // Given tomorrow's level, today's is pulls * tomorrow's + shifts.
  vector[n] pulls = variances ./ (variances + step_var);
  vector[n] shifts = (1 - pulls) .* means
                     + sqrt(pulls * step_var) .* to_vector(normal_rng(zeros_vector(n), 1));
  vector[n] path;
  real running = normal_rng(means[n], sqrt(variances[n]));
  path[n] = running;
  for (back in 1 : (n - 1)) {
    running = pulls[n - back] * running + shifts[n - back];
    path[n - back] = running;
  }
  return path;
}
