// The share of cases that die. docs/mathematics.md has the model in formulas.
data {
  // The deaths are binomial among the cases whose delay to death would have ended by now. Each row
  // is one possible number of those cases. Its weight is the probability of that number, times the
  // binomial coefficient.
  int<lower=1> n_rows;
  vector<lower=0>[n_rows] deaths;
  vector<lower=0>[n_rows] survivors;
  vector[n_rows] log_weights;
}
parameters {
  // The prior is uniform. Fatality ranges from nearly none to nearly all between diseases, and this
  // prior weighs only as much as one death and one survivor.
  real<lower=0, upper=1> fatality;
}
model {
  target += log_sum_exp(log_weights + deaths * log(fatality) + survivors * log1m(fatality));
}
