// The model of bayesrt/models/sites with its default priors, for NUTS to sample in full. The
// effects of sites, laboratories and units on the scale are one vague level for each series.
data {
  int n;
  int n_sites;
  int n_series;
  vector[n] logs;
  array[n] int below;
  array[n] int site_of;
  array[n] int series_of;
  array[n] int day_of;
  matrix[n, n] trend_root;
  matrix[n, n] brief_root;
  matrix[n, n] lasting_root;
}
parameters {
  vector[n_series] levels;
  matrix[n, 4] effects;
  vector[5] typical; // standardised log sds: trend, daily, brief, lasting and noise
  matrix[n_sites, 2] of_sites;
  vector[n_series] of_series;
}
transformed parameters {
  vector[n_sites] brief = exp(-2 + typical[3] + of_sites[ : , 1]);
  vector[n_sites] lasting = exp(-2 + typical[4] + of_sites[ : , 2]);
  vector[n_series] noise = exp(-1.2 + 0.7 * typical[5] + 0.35 * of_series);
  vector[n] fitted = levels[series_of] + exp(0.5 + 1.5 * typical[1]) * (trend_root * effects[ : , 1])
                     + exp(-2.5 + typical[2]) * effects[day_of, 2]
                     + brief[site_of] .* (brief_root * effects[ : , 3])
                     + lasting[site_of] .* (lasting_root * effects[ : , 4]);
}
model {
  levels ~ normal(0, 10);
  to_vector(effects) ~ std_normal();
  typical ~ std_normal();
  to_vector(of_sites) ~ std_normal();
  of_series ~ std_normal();
  for (i in 1 : n) {
    if (below[i]) {
      target += student_t_lcdf(logs[i] | 4, fitted[i], noise[series_of[i]]);
    } else {
      logs[i] ~ student_t(4, fitted[i], noise[series_of[i]]);
    }
  }
}
