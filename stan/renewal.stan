// Reported counts from latent infections. docs/mathematics.md has the same model in formulas.
functions {
  #include functions/bounds.stan
  #include functions/coordinates.stan
  #include functions/delay.stan
  #include functions/observation.stan
  #include functions/steps.stan
  #include functions/transmission.stan
  #include functions/future.stan
}
data {
  #include blocks/renewal_data.stan
  #include blocks/coordinates_data.stan
}
transformed data {
  int path_start = 5 + n_share_scores + n_contrasts;
}
parameters {
  vector[n_unknowns] scores;
  vector[n_anchors] anchors;
}
transformed parameters {
  vector[n_unknowns + 1] unknowns = from_scores(scores, bends, centre, drift, own_slopes, stretch,
                                                limits, blocks, taken, order);
  vector[4] hyper = bounded(head(unknowns, 4), noise_sd);
  vector[n_contrasts] contrasts = segment(unknowns, 5 + n_share_scores, n_contrasts);
  vector[n_knots] path = segment(unknowns, path_start, n_knots); // of log infections
  vector[n_chances] chance = segment(unknowns, path_start + n_knots, n_chances);
  vector[n_knots] trend = path - chance_at_knots(chance, chance_knots, n_knots);
}
model {
  real momentum = hyper[1], volatility = hyper[2];
  real overdispersion = hyper[3], transmission_noise = hyper[4];
  vector[n_share_scores] share_scores = segment(unknowns, 5, n_share_scores);
  target += unknowns[n_unknowns + 1] + bounded_log_slope(head(unknowns, 4)); // Jacobians

  // Transmission: the trend's growth takes heavy-tailed steps, and chance adds a random walk.
  vector[n_knots - 2] steps = growth_surprises(trend, knot_days, momentum) / volatility;
  target += heavy_tailed_lpdf(steps | anchors) - rows(steps) * log(volatility);
  chance ~ random_walk(chance_scale(transmission_noise, noise_sd) * chance_sds);
  path[quiet_knots] ~ above_floor(floor_level);
  vector[n_past] local = exp(daily_logs(path, knot_shape, n_earlier, n_past));

  // Delay
  vector[n_days] due = delayed(local, delay_weights, n_days);

  // Observation
  vector[7] weekday_effect = weekday_effects(weekday_contrasts, contrasts);
  vector[n_days] reported = due .* weekday_effect[head(weekdays, n_days)];
  vector[n_reports] totals = as_far_as_in(report_totals(reported, report_weights, report_places),
                                          share_slopes, share_scores);
  target += count_log_likelihoods(counts, totals, overdispersion, spans, span_of);

  // Priors
  volatility ~ lognormal(log_volatility_prior[1], log_volatility_prior[2]);
  target += (momentum_shape - 1) * log(momentum); // beta(momentum_shape, 1)
  overdispersion ~ normal(0, overdispersion_sd);
  transmission_noise ~ normal(0, noise_sd);
  contrasts ~ normal(0, weekday_sd);
  share_scores ~ std_normal();
  trend[1] ~ normal(level_prior[1], level_prior[2]);
  trend[2] ~ normal(trend[1] + knot_days * growth_prior[1], knot_days * growth_prior[2]);
}
generated quantities {
  // The same story, carried on through the forecast.
  real momentum = hyper[1], volatility = hyper[2];
  real overdispersion = hyper[3], transmission_noise = hyper[4];
  vector[n_share_scores] share_scores = segment(unknowns, 5, n_share_scores);
  vector[n_knots - 2] steps = growth_surprises(trend, knot_days, momentum) / volatility;
  vector[7] weekday_effect = weekday_effects(weekday_contrasts, contrasts);
  int generation_choice = categorical_rng(rep_vector(inv(n_generations), n_generations));
  vector[n_shown] rt, infections, expected;
  vector[n_reports] log_likelihoods;
  {
    vector[n_shown + n_timeline] epidemic
        = epidemic_rng(daily_infections(trend, path, knot_shape, n_earlier, n_past), imported,
                       generations[generation_choice], volatility, momentum,
                       chance_scale(transmission_noise, noise_sd), future_rules, projected,
                       knot_days, population, n_days, n_ahead);
    vector[n_timeline] daily = tail(epidemic, n_timeline);
    rt = head(epidemic, n_shown);
    infections = tail(daily, n_shown);
    expected = delayed(daily, delay_weights, n_shown) .* weekday_effect[weekdays];
    vector[n_reports] means = as_far_as_in(report_totals(expected, report_weights, report_places),
                                           share_slopes, share_scores);
    log_likelihoods = count_log_likelihoods(counts, means, overdispersion, spans, span_of);
  }
}
