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
  real log_prior_log_r = normal_lpdf(log_r | prior_means[1], prior_sds[1]);
  real log_prior_log_dispersion = normal_lpdf(log_dispersion | prior_means[2], prior_sds[2]);
  vector[n_rows] log_likelihoods; // of one case in each row
  for (row in 1 : n_rows) {
    log_likelihoods[row] = neg_binomial_2_lpmf(offspring[row] | r, dispersion);
  }
}
model {
  target += log_prior_log_r + log_prior_log_dispersion;
  target += dot_product(cases, log_likelihoods);
}
