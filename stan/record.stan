// A forecast's own record. From each past week, the rule of functions/future.stan is run in weekly
// steps, and scored against the weeks that followed. docs/mathematics.md has it in formulas.
functions {
  #include functions/weekly.stan
}
data {
  int<lower=1> n_series;
  int<lower=1> n_weeks;
  int<lower=1> n_ahead;
  matrix[n_series, n_weeks + n_ahead] logs; // of the counts, or of a region's share of them
  matrix[n_series, n_weeks + n_ahead] variances; // from Poisson noise and revisions to come
  matrix[n_series, n_weeks] known; // 1 where there is a count
  matrix[n_series, n_weeks] process_variances; // of a week's step, with Poisson offspring
  array[n_ahead] matrix[n_series, n_weeks] weights; // of each forecast, by the week of its origin

  // What a forecast leans on
  matrix[n_series, n_weeks + n_ahead] usual_logs;
  matrix[n_series, n_weeks + n_ahead] usual_growth; // from the week before
  matrix[n_series, n_weeks + n_ahead] population_gaps; // from the usual logs to equal rates
  matrix[n_series, n_weeks + n_ahead] pulled; // 1 where there are usual logs
  matrix[n_series, n_weeks] fed_back; // 1 where a rise pushes back in full
  real share_pulled; // the weighted means of those two
  real share_fed_back;

  real<lower=0> generation_mean;
  vector[8] prior_means; // of the logs of the parameters
  vector[8] prior_sds;
}
parameters {
  vector[8] standardised;
}
model {
  vector[8] rates = exp(prior_means + prior_sds .* standardised);
  standardised ~ std_normal();

  // The rates are those of log R_t by day. Here they act on the growth in a week.
  real generations = 7 / generation_mean;
  real fading = log(2) / rates[1] * generations;
  real feedback = rates[2] * square(generations);
  real drift = rates[3] * generations * sqrt(7);
  real pull = rates[4], growth_weight = rates[5], population_weight = rates[6];
  real report_noise = rates[7], process_noise = rates[8];

  // Growth fades to a goal: a part of the usual growth, and a pull towards the usual level.
  matrix[n_series, n_weeks + n_ahead] usual = usual_logs + population_weight * population_gaps;
  matrix[n_series, n_weeks + n_ahead] pulls = pull * pulled;
  matrix[n_series, n_weeks + n_ahead] goals = growth_weight * usual_growth
      + pulls .* (usual - usual_growth / 2);
  matrix[n_series, n_weeks + n_ahead] noise = variances + square(report_noise);
  matrix[n_series, n_weeks] steps = square(process_noise) * process_variances;
  // A rise pushes back in full, and a fall by a third, so on average by two thirds.
  real stiffness = fading * pull * share_pulled + feedback * share_fed_back * 2 / 3;
  vector[10] week = week_of_fading(fading, stiffness, drift);

  #include blocks/record_forecasts.stan
}
