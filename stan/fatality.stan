// The share of cases that die. docs/mathematics.md has the model in formulas.
//   ended    ~ the number of cases whose delay to death would have ended by now
//   fatality ~ uniform(0, 1)
//   deaths   ~ binomial(ended, fatality)
// Fatality ranges from nearly none to nearly all between diseases, and the uniform prior weighs
// as much as one death and one survivor. The posterior is a mixture of beta distributions, and is
// drawn directly: with millions of cases it has edges too sharp for NUTS.
data {
  real<lower=0> deaths;
  int<lower=1> n_rows;
  vector<lower=deaths>[n_rows] ended; // each number that is possible
  vector<lower=0>[n_rows] chances; // of those numbers, before the deaths are seen
}
transformed data {
  // Under the uniform prior, each number of deaths from 0 to ended is equally likely.
  vector[n_rows] posterior_chances = softmax(log(chances) - log1p(ended));
}
parameters {
  real unused; // stanli has no fixed-parameter mode
}
model {
  unused ~ std_normal();
}
generated quantities {
  int row = categorical_rng(posterior_chances);
  real survivors = ended[row] - deaths;
  real fatality = beta_rng(deaths + 1, survivors + 1);

  // For the result. As a density of the log odds, the prior shows the weight that it has.
  real log_prior_logit_fatality = log(fatality) + log1m(fatality);
  real log_likelihood = lchoose(ended[row], deaths) + deaths * log(fatality) + survivors * log1m(fatality);
}
