// R0 from a growth rate and a generation interval, all uncertain (Locatelli et al. 2021).
// The interval's variance is the serial interval's less twice the incubation period's.
functions {
  #include functions/euler_lotka.stan
  #include functions/pooling.stan
}
data {
  #include blocks/generation_family.stan
  // Each pair is an estimate and its standard error; that of an sd is on the log scale.
  vector[2] growth_given; // used where there are no regions
  vector[2] mean_given;
  vector[2] serial_sd_given;
  vector[2] incubation_sd_given; // zeros where the first sd is the generation interval's own
  int<lower=0> n_regions;
  vector[n_regions] region_rates;
  vector<lower=0>[n_regions] region_errors;
  vector<lower=0>[n_regions] region_weights; // each divides its region's variance
  int<lower=0, upper=n_regions> n_own; // the regions that get a rate of their own: all or none
  real<lower=0> growth_prior_sd;
  real<lower=0> spread_prior_sd;
}
transformed data {
  // The variance is positive where the log ratio of the two sds, a normal, is above a bound.
  real ratio_error = fmax(hypot(serial_sd_given[2], incubation_sd_given[2]), 1e-12);
  real ratio_bound = log(sqrt2() * incubation_sd_given[1] / fmax(serial_sd_given[1], 1e-12))
                     / ratio_error;
  real along = serial_sd_given[2] / ratio_error;
  real across = incubation_sd_given[2] / ratio_error;
}
parameters {
  vector[4] free; // growth, mean, and the two sds rotated so that only one is bounded
  real free_spread;
}
transformed parameters {
  real growth_spread = spread_prior_sd * log1p_exp(free_spread);
  real log_prior_growth_spread = normal_lpdf(growth_spread | 0, spread_prior_sd) + log(2);
  vector[n_regions] variances = (square(region_errors) + square(growth_spread)) ./ region_weights;
}
model {
  free ~ std_normal();
  target += log_prior_growth_spread + log_inv_logit(free_spread);
  if (n_regions > 0) {
    target += spread_log_likelihood(region_rates, variances, growth_prior_sd);
  }
}
generated quantities {
  real growth_rate = growth_given[1] + growth_given[2] * free[1];
  real generation_mean = mean_given[1]
                         + mean_given[2] * score_above(free[2], -mean_given[1] / mean_given[2]);
  real ratio_score = score_above(free[3], ratio_bound);
  real serial_sd = serial_sd_given[1]
                   * exp(serial_sd_given[2] * (along * ratio_score + across * free[4]));
  real incubation_sd = incubation_sd_given[1]
                       * exp(incubation_sd_given[2] * (along * free[4] - across * ratio_score));
  real generation_sd = sqrt(fmax(square(serial_sd) - 2 * square(incubation_sd), 0));
  vector[n_own] region_growth_rate;
  vector[n_own] region_r0;
  if (n_regions > 0) {
    vector[2] pooled = pooled_moments(region_rates, variances, growth_prior_sd);
    growth_rate = pooled[1] + pooled[2] * free[1];
    for (i in 1 : n_own) {
      real trust = square(growth_spread) / (square(growth_spread) + square(region_errors[i]));
      real own_rate = growth_rate + trust * (region_rates[i] - growth_rate)
                      + sqrt(trust) * region_errors[i] * normal_rng(0, 1);
      region_growth_rate[i] = own_rate;
      region_r0[i] = r0_of(family, weights, own_rate, generation_mean, generation_sd);
    }
  }
  real r0 = r0_of(family, weights, growth_rate, generation_mean, generation_sd);

  // The other log priors, for the result, without the constants of their bounds. That of an exact
  // value is zero, and so is that of a growth rate from one estimate, which is flat.
  real log_prior_growth_rate = n_regions > 0 ? normal_lpdf(growth_rate | 0, growth_prior_sd) : 0;
  real log_prior_generation_mean
      = mean_given[2] > 0 ? normal_lpdf(generation_mean | mean_given[1], mean_given[2]) : 0;
  real log_prior_log_serial_sd = serial_sd_given[2] > 0
      ? normal_lpdf(log(serial_sd) | log(serial_sd_given[1]), serial_sd_given[2]) : 0;
  real log_prior_log_incubation_sd = incubation_sd_given[2] > 0
      ? normal_lpdf(log(incubation_sd) | log(incubation_sd_given[1]), incubation_sd_given[2]) : 0;
}
