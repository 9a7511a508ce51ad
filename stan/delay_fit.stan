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

  // A row is what some cases' dates say of their delays. Its places are among the daily chances,
  // followed by their running totals. A negative count is of cases that are known to us only
  // because their delay was so short.
  int<lower=1> n_rows;
  int<lower=1> row_width;
  matrix[n_rows, row_width] row_weights;
  array[n_rows * row_width] int row_places;
  vector[n_rows] counts;

  // The logs of the mean and of the sd over it, from values that are about standard normal.
  vector[2] centre;
  matrix[2, 2] root;
  vector[2] prior_means;
  vector<lower=0>[2] prior_sds;
}
transformed data {
  // Where chances underflow, the cases must not cancel against their own truncation.
  vector[n_rows] floors;
  for (k in 1 : n_rows) {
    floors[k] = counts[k] > 0 ? 1e-300 : 1e-100;
  }
}
parameters {
  vector[2] standardised;
}
transformed parameters {
  vector[2] logs = centre + root * standardised;
  vector[n_days] daily = days_apart(interval_logs(family, log_times, exp(logs[1]), exp(logs[2]))
                                    + log_widths, nodes);
}
model {
  vector[n_rows] chances = weighted_sums(append_row(daily, cumulative_sum(daily)), row_weights,
                                         row_places);
  target += dot_product(counts, log(chances + floors));
  target += normal_lpdf(logs | prior_means, prior_sds);
}
generated quantities {
  real mean_days = exp(logs[1]);
  real sd_days = interval_sd(family, mean_days, exp(logs[2]));
}
