// A delay from pairs of dates. docs/mathematics.md has the model in formulas.
functions {
  #include functions/intervals.stan
  #include functions/observation.stan
}
data {
  int<lower=1, upper=3> family;
  int<lower=2> n_days; // of delay
  int<lower=1> n_nodes; // in each day
  vector<lower=0, upper=1>[n_nodes] nodes;
  vector[n_nodes * n_days] log_times;
  vector[n_nodes * n_days] log_widths;
  // Where intervals may be negative, normal noise of up to so many whole days is added to them.
  int<lower=0> reach;

  // A row is what some cases' dates say of their delays. Its places are among the daily chances,
  // followed by their running totals. A negative count is of cases that are known to us only
  // because their delay was so short.
  int<lower=1> n_rows;
  int<lower=1> row_width;
  matrix[n_rows, row_width] row_weights;
  array[n_rows * row_width] int row_places;
  vector[n_rows] counts;

  // The logs of the mean, of the sd over it, and of any noise's sd over the family's, from values
  // that are about standard normal.
  vector[2 + (reach > 0)] centre;
  matrix[rows(centre), rows(centre)] root;
  vector[2] prior_means;
  vector<lower=0>[2] prior_sds;
}
transformed data {
  // Where chances underflow, the cases must not cancel against their own truncation.
  vector[n_rows] floors;
  for (k in 1 : n_rows) {
    floors[k] = counts[k] > 0 ? 1e-300 : 1e-100;
  }
  vector[2 * reach + 1] squares;
  array[(n_days + reach) * (2 * reach + 1)] int noise_places;
  for (j in 0 : 2 * reach) {
    squares[j + 1] = square(j - reach);
    for (i in 1 : n_days + reach) {
      noise_places[j * (n_days + reach) + i] = i > j && i - j <= n_days ? i - j + 1 : 1;
    }
  }
}
parameters {
  vector[rows(centre)] standardised;
}
transformed parameters {
  vector[rows(centre)] logs = centre + root * standardised;
  vector[2 * reach + 1] noise = rep_vector(1, 2 * reach + 1);
  if (reach > 0) {
    // To the sds of the family and of the noise, each over the mean. The Jacobian is 1.
    logs[2] -= log1p_exp(2 * logs[3]) / 2;
    logs[3] += logs[2];
    noise = softmax(-squares / (2 * exp(2 * (logs[1] + logs[3]))));
  }
  vector[n_days] plain = days_apart(interval_logs(family, log_times, exp(logs[1]), exp(logs[2]))
                                    + log_widths, nodes);
  vector[n_days + reach] daily = reach > 0 ? with_noise(plain, noise, noise_places) : plain;
  real log_prior_log_mean = normal_lpdf(logs[1] | prior_means[1], prior_sds[1]);
  real log_prior_log_variation = normal_lpdf(logs[2 : ] | prior_means[2], prior_sds[2]);
}
model {
  vector[n_rows] chances = weighted_sums(append_row(daily, cumulative_sum(daily)), row_weights,
                                         row_places);
  target += dot_product(counts, log(chances + floors));
  target += log_prior_log_mean + log_prior_log_variation;
}
generated quantities {
  real mean_days = exp(logs[1]);
  real sd_days = hypot(interval_sd(family, mean_days, exp(logs[2])),
                       sqrt(dot_product(noise, squares)));
}
