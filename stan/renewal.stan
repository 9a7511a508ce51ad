// Reported counts from latent infections. docs/mathematics.md has the same model in formulas.
functions {
  #include functions/bounds.stan
  #include functions/coordinates.stan
  #include functions/delay.stan
  #include functions/observation.stan
  #include functions/steps.stan
  #include functions/transmission.stan
}
data {
  #include blocks/renewal_data.stan
  #include blocks/coordinates_data.stan
}
parameters {
  vector[n_unknowns] scores;
  vector[n_anchors] anchors;
}
transformed parameters {
  vector[n_unknowns] unknowns = from_scores_lp(scores, bends, centre, drift, own_slopes, stretch,
                                               limits, blocks, taken, order);
  real volatility = positive_lp(unknowns[1]);
  real momentum = share_lp(unknowns[2]);
  real overdispersion = 1e-4 + positive_lp(unknowns[3]);
  real transmission_noise = softly_positive_lp(unknowns[4], transmission_noise_sd);
  vector[n_contrasts] contrasts = segment(unknowns, 5, n_contrasts);
  vector[n_knots] path = segment(unknowns, 5 + n_contrasts, n_knots); // of log infections
  vector[n_chances] chance = tail(unknowns, n_chances);
  vector[n_knots] trend = path - chance_at_knots(chance, chance_knots, n_knots);
  vector[n_knots - 2] steps = growth_surprises(trend, knot_days, momentum) / volatility;
  vector[7] weekday_effect = weekday_effects(weekday_contrasts, contrasts);
}
model {
  // Transmission: the trend's growth takes heavy-tailed steps, and chance adds a random walk.
  target += heavy_tailed_lpdf(steps | anchors) - rows(steps) * log(volatility);
  chance ~ random_walk(chance_scales(chance_sds, transmission_noise, transmission_noise_sd));
  path[quiet_knots] ~ above_floor(floor_level);
  vector[n_history + n_days] local = exp(daily_logs(path, knot_shape, n_earlier, n_history + n_days));

  // Delay
  vector[n_days] due = delayed(local, delay_weights, n_days);

  // Observation
  vector[n_reports] totals = report_totals(due .* weekday_effect[weekdays[1 : n_days]],
                                           report_weights, report_places);
  target += count_log_likelihoods(counts, totals, overdispersion, spans, span_of);

  // Priors
  volatility ~ lognormal(log_volatility_prior[1], log_volatility_prior[2]);
  target += (momentum_shape - 1) * log(momentum);
  overdispersion ~ normal(0, overdispersion_sd);
  transmission_noise ~ normal(0, transmission_noise_sd);
  contrasts ~ normal(0, weekday_sd);
  trend[1] ~ normal(initial_level_prior[1], initial_level_prior[2]);
  trend[2] ~ normal(trend[1] + knot_days * initial_growth_prior[1], knot_days * initial_growth_prior[2]);
}
generated quantities {
  #include blocks/renewal_outputs.stan
}
