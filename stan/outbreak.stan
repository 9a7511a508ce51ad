// A branching process on the dates of a line list. docs/mathematics.md has the model in formulas.
functions {
  #include functions/intervals.stan
  #include functions/infectiousness.stan
}
data {
  int<lower=1> n_onsets; // the days on which any case fell ill
  vector<lower=1>[n_onsets] cases;
  vector<lower=0>[n_onsets] traced; // how many are known to have been infected by that day's cases
  int<lower=0> n_infectors;
  vector<lower=1>[n_infectors] offspring; // the same for each known infector
  int<lower=1> n_periods;
  array[n_onsets] int<lower=1, upper=n_periods> period;

  // The share of each day's offspring at each lag that would be in the list by now, and whether
  // they would fall ill after the last case.
  int<lower=1> n_lags;
  matrix<lower=0, upper=1>[n_onsets, n_lags] listed;
  matrix<lower=0, upper=1>[n_onsets, n_lags] after_last;
  // Local cases with no known infector, by day, and the onset at each lag before (or one past all).
  int<lower=0> n_untraced;
  vector<lower=1>[n_untraced] untraced;
  array[n_untraced * n_lags] int<lower=1, upper=n_onsets + 1> sources;

  // The generation time has these weights from lag 1, or else a family of intervals.stan.
  vector<lower=0>[n_lags] known_weights;
  int<lower=0, upper=3> family;
  vector[2] generation_centre; // the logs of its mean and sd
  matrix[2, 2] generation_root;
  int<lower=1> n_nodes;
  vector<lower=0, upper=1>[n_nodes] nodes;
  vector[n_nodes * (n_lags + 1)] log_times;

  // Normal priors of the logs. With an sd of 0, the value is fixed.
  vector[n_periods] log_r_means;
  real<lower=0> log_r_sd;
  real log_dispersion_mean;
  real<lower=0> log_dispersion_sd;
}
parameters {
  vector[n_periods] standardised_r;
  real standardised_dispersion;
  vector[2] standardised_generation;
  vector[n_onsets] standardised_infectiousness;
}
transformed parameters {
  vector[n_periods] r = exp(log_r_means + log_r_sd * standardised_r);
  real dispersion = exp(log_dispersion_mean + log_dispersion_sd * standardised_dispersion);
  vector[2] generation = exp(generation_centre + generation_root * standardised_generation);
  vector[n_lags] weights = known_weights;
  if (family > 0) {
    vector[n_lags + 1] daily
        = days_apart(interval_logs(family, log_times, generation[1], generation[2] / generation[1]),
                     nodes);
    weights = append_row(daily[1] + daily[2], tail(daily, n_lags - 1));
  }
  vector[n_onsets] elapsed = listed * weights;

  // How many people each day's cases are expected to infect in all.
  vector[n_onsets] shapes = dispersion * cases + traced;
  vector[n_onsets] rates = dispersion ./ r[period];
  matrix[n_onsets, 2] coordinates = gamma_coordinates(standardised_infectiousness, shapes);
  vector[n_onsets] log_infectiousness = coordinates[ : , 1] - log(rates + elapsed);
  vector[n_onsets] infectiousness = exp(log_infectiousness);
}
model {
  target += sum(coordinates[ : , 2]);

  // Each case's infectiousness is gamma with mean R and shape k, and its traced offspring so far
  // are Poisson. How a day's total is shared among its cases is integrated out.
  target += dot_product(dispersion * cases, log(rates)) - dot_product(rates, infectiousness);
  target += dot_product(shapes, log_infectiousness) - sum(lgamma(shapes));
  target += sum(lgamma(dispersion + offspring)) - n_infectors * lgamma(dispersion);
  target += dot_product(traced, log(elapsed + 1e-9));

  // Any earlier case may have infected an untraced one.
  if (n_untraced > 0) {
    matrix[n_untraced, n_lags] earlier = to_matrix(append_row(infectiousness, 0)[sources],
                                                   n_untraced, n_lags);
    target += dot_product(untraced, log(earlier * weights));
  }

  // No other case has come.
  target += -dot_product(elapsed, infectiousness);

  // Priors
  standardised_r ~ std_normal();
  standardised_dispersion ~ std_normal();
  standardised_generation ~ std_normal();
}
generated quantities {
  real remaining_offspring = dot_product(after_last * weights, infectiousness);

  // The log priors, for the result. That of a fixed value is zero.
  real log_prior_log_r = log_r_sd > 0 ? normal_lpdf(log(r) | log_r_means, log_r_sd) : 0;
  real log_prior_log_dispersion
      = log_dispersion_sd > 0 ? normal_lpdf(log(dispersion) | log_dispersion_mean, log_dispersion_sd) : 0;
  real log_prior_generation_time = family > 0 ? std_normal_lpdf(standardised_generation) : 0;
}
