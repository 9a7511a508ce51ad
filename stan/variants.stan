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
  matrix<lower=0>[n_batches, n_variants] counts;
  // The advantages change at each knot, and are constant without any. A region has a line for each
  // period between knots. The lines are listed period by period.
  int<lower=0> n_knots;
  int<lower=0, upper=n_knots> n_own_knots; // all or none: do regions have changes of their own?
  matrix[n_knots, n_variants] knots; // from each variant's central day
  array[n_batches] int<lower=1, upper=(n_knots + 1) * n_regions> line;
  array[(n_knots + 1) * n_regions] int<lower=1, upper=n_regions> line_region;
  // 1 where a knot lies after the central day and before the line, -1 for the reverse, and else 0.
  array[n_knots] matrix[(n_knots + 1) * n_regions, n_variants] sides;
  matrix[n_batches, n_variants] days; // from each variant's central day to the batch's mean day
  vector<lower=0>[n_batches] spreads;
  array[n_batches] int<lower=1> leaders;
  real<lower=0> least_share;
  matrix[n_variants - 1, n_variants] contrasts; // orthonormal rows, each of which sums to zero
  // Twice what a batch's multinomial log-likelihood lacks of its ideal is its misfit. Near the best
  // fit that is Pearson's statistic, whose mean is the overdispersion times the degrees of freedom.
  vector[n_batches] ideals;
  vector<lower=0>[n_batches] freedom;
  vector[n_regions] log_sizes; // the log of a region's usual batch over that of a typical region

  real<lower=0> growth_sd;
  vector[2] log_advantage_sd_prior;
  vector[2] log_timing_sd_prior;
  vector[2] log_clustering_prior;
  vector[2] log_change_sd_prior;

  // Where each parameter stands among the free ones.
  int log_advantage_sd_at;
  int log_timing_sd_at;
  int log_clustering_at;
  int logit_clustering_power_at;
  array[(n_knots > 0) + (n_own_knots > 0)] int log_change_sd_at; // shared, and regional
  array[n_variants - 1] int level_at;
  array[n_variants - 1] int growth_at;
  array[(n_regions > 1) * n_regions * (n_variants - 1)] int own_level_at;
  array[(n_regions > 1) * n_regions * (n_variants - 1)] int own_growth_at;
  array[n_knots * (n_variants - 1)] int change_at;
  array[n_own_knots * n_regions * (n_variants - 1)] int own_change_at;
  #include blocks/coordinates_data.stan
}
transformed data {
  row_vector[n_batches] totals = (counts * ones_vector(n_variants))';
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

  // Log abundances follow straight lines, so the shares are multinomial logistic.
  matrix[n_batches, n_variants] rates = growths[line];
  matrix[n_batches, n_variants] shares
      = mean_shares(levels[line] + rates .* days, rates, spreads, leaders);

  // Samples come in clusters, so each tells less than an independent one would. This is a
  // quasi-likelihood: it assumes the mean and the variance of the counts, and nothing more. The
  // least share keeps one sample with a mistyped date from bending a whole curve.
  vector[n_batches] misfits
      = 2 * (ideals - (counts .* log(least_share + shares)) * ones_vector(n_variants));
  target += -0.5 * (sum(misfits ./ overdispersion[region])
                    + dot_product(freedom, log(overdispersion)[region]));

  // The priors treat all variants alike, so the choice of a reference changes nothing. Each sd is
  // that of a difference between two variants. The shares of all samples together have Jeffreys'
  // prior, which holds the level of a variant with few of them.
  target += 0.5 * sum(log(totals * shares));
  #include blocks/variants_log_prior.stan
  target += log_prior;
  free[own_growth_at] ~ normal(0, advantage_sd / sqrt2());
  free[own_level_at] ~ normal(0, timing_sd / sqrt2());
  if (n_knots > 0) {
    free[change_at] ~ normal(0, change_sd[1] / sqrt2());
  }
  if (n_own_knots > 0) {
    free[own_change_at] ~ normal(0, change_sd[2] / sqrt2());
  }
}
generated quantities {
  #include blocks/variants_parameters.stan
  #include blocks/variants_log_prior.stan
  // Line by line, less the first variant's line, which is carried to each variant's central day.
  vector[(n_knots + 1) * n_regions * n_variants] regional_levels
      = to_vector((levels - rep_matrix(levels[ : , 1], n_variants)
                   - growths[ : , 1] * (days[1, 1] - days[1]))');
  vector[(n_knots + 1) * n_regions * n_variants] regional_growths
      = to_vector((growths - rep_matrix(growths[ : , 1], n_variants))');
}
