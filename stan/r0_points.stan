// R0 at given growth rates and generation intervals, with no uncertainty.
functions {
  #include functions/euler_lotka.stan
}
data {
  #include blocks/generation_family.stan
  int<lower=1> n_points;
  vector[n_points] growth_rates;
  vector<lower=0>[n_points] means;
  vector<lower=0>[n_points] sds;
}
transformed data {
  vector[n_points] values;
  for (i in 1 : n_points) {
    values[i] = r0_of(family, weights, growth_rates[i], means[i], sds[i]);
  }
}
parameters {
  real unused; // stanli has no fixed-parameter mode
}
model {
  unused ~ std_normal();
}
generated quantities {
  vector[n_points] r0 = values;
}
