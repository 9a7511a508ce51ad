// Variants that compete in several regions. docs/mathematics.md has the model in formulas.
functions {
  #include functions/variants.stan
  #include functions/coordinates.stan
}
data {
  int<lower=1> n_regions;
  int<lower=2> n_variants;
  int<lower=1> n_batches; // a batch is one region's samples of one week, or of a few days
  array[n_batches] int<lower=1, upper=n_regions> region;
  matrix[n_batches, n_variants] days; // from each variant's central day to the batch's mean day
  vector<lower=0>[n_batches] spreads;
  vector<lower=0>[n_batches] totals;
  vector[n_batches] log_sizes; // the log of each total over that of a typical batch
  array[n_batches] int<lower=1> leaders;
  int<lower=1> n_seen;
  array[n_seen] int<lower=1> seen;
  vector<lower=0>[n_seen] counts;
  real<lower=0> least_share;

  real<lower=0> growth_sd;
  vector[2] log_advantage_sd_prior;
  vector[2] log_timing_sd_prior;
  vector[2] log_clustering_prior;

  // Where each parameter stands among the free ones.
  int log_advantage_sd_at;
  int log_timing_sd_at;
  int log_clustering_at;
  int logit_clustering_power_at;
  array[n_variants - 1] int level_at;
  array[n_variants - 1] int growth_at;
  array[(n_regions > 1) * n_regions * n_variants] int own_level_at;
  array[(n_regions > 1) * n_regions * n_variants] int own_growth_at;
  #include blocks/coordinates_data.stan
}
parameters {
  vector[n_parameters] standardised;
}
transformed parameters {
  #include blocks/coordinates.stan
}
model {
  #include blocks/variants_parameters.stan
  target += free[n_parameters + 1]; // the log Jacobian of the coordinates

  // Log abundances follow straight lines, so the shares are multinomial logistic. The least share
  // keeps one sample with a mistyped date from bending a whole curve.
  matrix[n_batches, n_variants] rates = growths[region];
  matrix[n_batches, n_variants] shares
      = least_share + (1 - n_variants * least_share)
                      * mean_shares(levels[region] + rates .* days, rates, spreads, leaders);

  // Samples come in clusters. With a power of 0, every batch has about 1 + clustering times the
  // multinomial variance. With a power of 1, that excess is in proportion to the batch's size.
  vector[n_batches] concentrations = totals .* exp(-clustering_power * log_sizes) / clustering;
  target += sum(clustered_terms(shares, concentrations, totals, seen, counts));

  // The priors treat all variants alike, so the choice of a reference changes nothing. Each sd is
  // that of a difference between two variants. The levels have a flat prior.
  target += normal_lpdf(growth_advantage - mean(growth_advantage) | 0, growth_sd / sqrt2());
  free[own_growth_at] ~ normal(0, advantage_sd / sqrt2());
  free[own_level_at] ~ normal(0, timing_sd / sqrt2());
  free[log_advantage_sd_at] ~ normal(log_advantage_sd_prior[1], log_advantage_sd_prior[2]);
  free[log_timing_sd_at] ~ normal(log_timing_sd_prior[1], log_timing_sd_prior[2]);
  free[log_clustering_at] ~ normal(log_clustering_prior[1], log_clustering_prior[2]);
  free[logit_clustering_power_at] ~ logistic(0, 1); // the power is uniform
}
generated quantities {
  #include blocks/variants_parameters.stan
  vector[n_regions * n_variants] regional_levels = to_vector(levels');
  vector[n_regions * n_variants] regional_growths = to_vector(growths');
}
