// How many people each case infected. docs/mathematics.md has the model in formulas.
data {
  int<lower=1> n_rows;
  array[n_rows] int<lower=0> offspring;
  vector<lower=0>[n_rows] cases; // that had so many offspring

  // Of the logs of R and of the dispersion.
  vector[2] prior_means;
  vector<lower=0>[2] prior_sds;
}
parameters {
  real log_r;
  real log_dispersion;
}
transformed parameters {
  real r = exp(log_r);
  real dispersion = exp(log_dispersion);
}
model {
  log_r ~ normal(prior_means[1], prior_sds[1]);
  log_dispersion ~ normal(prior_means[2], prior_sds[2]);
  for (row in 1 : n_rows) {
    target += cases[row] * neg_binomial_2_lpmf(offspring[row] | r, dispersion);
  }
}
