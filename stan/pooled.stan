// Regions that share a path of R_t. docs/mathematics.md has the same model in formulas.
functions {
  #include functions/bounds.stan
  #include functions/nested.stan
  #include functions/delay.stan
  #include functions/observation.stan
  #include functions/steps.stan
  #include functions/transmission.stan
  #include functions/future.stan
  #include functions/regions.stan
}
data {
  #include blocks/pooled_data.stan
  #include blocks/nested_data.stan
}
transformed data {
  int n_shown = n_days + n_ahead, n_hyper = 6 + n_varying, path_start = n_hyper + 2 * n_regions + 1;
}
parameters {
  vector[rows(centre)] scores;
}
transformed parameters {
  #include blocks/nested_unknowns.stan
}
model {
  #include blocks/pooled_parameters.stan
  real momentum = hyper[1], volatility = hyper[2];
  real overdispersion = hyper[3], transmission_noise = hyper[4];
  target += log_jacobian + bounded_log_slope(head(unknowns, 4));

  // Transmission: the shared path takes heavy-tailed steps, and covariates multiply its R_t. Each
  // region's smooth departure adds to its growth, and chance adds a random walk.
  vector[n_knots + 1] summed = append_row(0, cumulative_sum(path));
  vector[n_knots - 1] steps = growth_surprises(summed, 1, momentum) / (volatility * generation_mean);
  target += heavy_tailed_lpdf(steps | zeros_vector(0)) - rows(steps) * log(volatility);
  departures ~ departures(departure_root, log_departure_sds);
  for (r in 1 : n_regions) {
    chance[ : , r] ~ fair_walk(chance_scale(transmission_noise, noise_sd) * chance_sds[ : , r]);
  }
  vector[n_past] together = knot_shape * path;
  matrix[n_past, n_regions] logs = affected(together, covariates, effects, generation, n_renewed)
                                   + knot_shape * departures + chance_shape * chance;
  matrix[n_past, n_regions] local = exp(starting_at(logs, first, first_days));

  // Delay
  matrix[n_days, n_regions] due = each_delayed(local, delay_weights, n_days);

  // Observation
  matrix[7, n_regions] weekly = weekly_patterns(weekday_contrasts, contrasts);
  matrix[n_days, n_regions] usually = due .* weekly[head(weekdays, n_days)];
  vector[n_days * n_regions] reported = with_common_noise(usually, date_noise, noise_of);
  vector[n_reports] totals = report_totals(reported, report_weights, report_places);
  vector[n_spans] sizes = spans .* exp(-2 * log_overdispersions[region_of_span]);
  target += negative_binomial_logs(counts, totals, sizes, span_of);
  date_noise ~ normal(0, common_noise);

  // How much to pool
  log_departure ~ normal(log_departure_prior[1], log_departure_prior[2]);
  log_departure_sds ~ normal(log_departure, region_spread);
  log_overdispersions ~ normal(log(overdispersion), region_spread);
  for (k in 1 : n_varying) {
    own[k] ~ normal(0, exp(log_effect_spreads[k]));
    log_effect_spreads[k] ~ normal(log_effect_spread_prior[1], log_effect_spread_prior[2]);
  }

  // Priors
  effect ~ normal(0, effect_sd);
  volatility ~ lognormal(log_volatility_prior[1], log_volatility_prior[2]);
  target += (momentum_shape - 1) * log(momentum); // beta(momentum_shape, 1)
  overdispersion ~ normal(0, overdispersion_sd);
  unknowns[6] ~ normal(log_common_noise_prior[1], log_common_noise_prior[2]);
  transmission_noise ~ normal(0, noise_sd);
  to_vector(contrasts) ~ normal(0, weekday_sd);
  first ~ normal(level_prior, level_sd);
  path[1] ~ normal(first_knot_prior[1], first_knot_prior[2]);
}
generated quantities {
  #include blocks/pooled_parameters.stan
  // The same story, carried on through the forecast. Each vector runs region after region.
  vector[n_shown * n_regions] rt, infections, expected;
  vector[n_days] shared_rt;
  vector[7 * n_regions] weekday_effect;
  vector[n_effects * n_regions] region_effect = to_vector(effects);
  vector[n_reports] means, log_likelihoods;
  {
    vector[n_past] together = knot_shape * path, alike = exp(together);
    shared_rt = tail(alike, n_days) ./ delayed(alike, generation, n_days);
    matrix[n_past, n_regions] luck = chance_shape * chance;
    matrix[n_past, n_regions] logs = affected(together, covariates, effects, generation, n_renewed)
                                     + knot_shape * departures + luck;
    logs = starting_at(logs, first, first_days);
    matrix[n_past, n_regions] past = exp(fmin(fmax(logs, -300), 35));
    matrix[n_past, n_regions] trend = exp(fmin(fmax(logs - luck, -300), 35));
    matrix[n_past, n_regions] infectious = trend .* (1 + imported[1 : n_past] ./ past);
    matrix[n_days, n_regions] so_far = trend[(n_past - n_days + 1) : n_past]
                                       ./ each_delayed(infectious, generation, n_days);
    matrix[2 * n_ahead, n_regions] ahead;
    if (n_ahead) {
      matrix[n_ahead, n_regions] planned = covariate_terms(covariate_changes, effects, n_ahead);
      // A region whose departure has an sd of 0.2 has half of its drift to itself.
      vector[n_regions] apart = inv_logit(2 * (log_departure_sds - log(0.2)));
      vector[n_regions] susceptible = fmax(populations - columns_dot_product(past, begun)', 1e-9);
      row_vector[n_regions] latest = so_far[n_days];
      ahead = regions_ahead_rng(past, imported, generation, latest, planned, apart,
                                log(shared_rt[n_days] / shared_rt[n_days - 1]),
                                hyper[2] * generation_mean, hyper[1], chance_scale(hyper[4], noise_sd),
                                future_rules, projected, knot_days, susceptible);
    }
    matrix[n_past + n_ahead, n_regions] daily = append_row(past, ahead[(n_ahead + 1) : (2 * n_ahead)]);
    rt = to_vector(append_row(so_far, ahead[1 : n_ahead]));
    infections = to_vector(daily[(n_past - n_days + 1) : (n_past + n_ahead)]);

    matrix[7, n_regions] weekly = weekly_patterns(weekday_contrasts, contrasts);
    weekday_effect = to_vector(weekly);
    matrix[n_shown, n_regions] usually = each_delayed(daily, delay_weights, n_shown) .* weekly[weekdays];
    vector[n_dates + n_ahead] noises = append_row(date_noise, common_noise * normal_scores_rng(n_ahead));
    expected = with_common_noise(usually, noises, shown_noise_of);
    vector[n_days * n_regions] reported = to_vector(to_matrix(expected, n_shown, n_regions)[1 : n_days]);
    means = report_totals(reported, report_weights, report_places);
    vector[n_spans] sizes = spans .* exp(-2 * log_overdispersions[region_of_span]);
    log_likelihoods = negative_binomial_logs(counts, means, sizes, span_of);
  }
}
