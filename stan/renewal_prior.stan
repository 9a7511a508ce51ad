// Draws from the prior of the renewal model, without its floor on infections.
functions {
  #include functions/delay.stan
  #include functions/observation.stan
  #include functions/steps.stan
  #include functions/transmission.stan
  #include functions/future.stan
}
data {
  #include blocks/renewal_data.stan
}
parameters {
  real unused; // stanli has no fixed-parameter mode
}
model {
  unused ~ std_normal();
}
generated quantities {
  real volatility = lognormal_rng(log_volatility_prior[1], log_volatility_prior[2]);
  real momentum = beta_rng(momentum_shape, 1);
  real overdispersion = 1e-4 + abs(normal_rng(0, overdispersion_sd));
  real transmission_noise = abs(normal_rng(0, noise_sd));
  int generation_choice = categorical_rng(rep_vector(inv(n_generations), n_generations));
  vector[7] weekday_effect;
  vector[n_shown] rt, infections, expected;
  {
    vector[n_contrasts] contrasts = weekday_sd * normal_scores_rng(n_contrasts);
    weekday_effect = weekday_effects(weekday_contrasts, contrasts);

    vector[3] start = normal_rng(level_prior[1], level_prior[2])
                      + knot_days * normal_rng(growth_prior[1], growth_prior[2]) * [-1, 0, 1]';
    vector[n_knots - 2] surprises = volatility * heavy_tailed_rng(n_knots - 2);
    vector[n_knots] trend = tail(continued_trend(start, surprises, knot_days, momentum), n_knots);
    real scale = chance_scale(transmission_noise, noise_sd);
    vector[n_chances] chance = scale * cumulative_sum(chance_sds .* normal_scores_rng(n_chances));
    vector[n_knots] path = trend + chance_at_knots(chance, chance_knots, n_knots);

    vector[n_shown + n_timeline] epidemic
        = epidemic_rng(daily_infections(trend, path, knot_shape, n_earlier, n_past), imported,
                       generations[generation_choice], volatility, momentum, scale, future_rules,
                       projected, knot_days, population, n_days, n_ahead);
    vector[n_timeline] daily = tail(epidemic, n_timeline);
    rt = head(epidemic, n_shown);
    infections = tail(daily, n_shown);
    expected = delayed(daily, delay_weights, n_shown) .* weekday_effect[weekdays];
  }
}
