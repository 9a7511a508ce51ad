// Draws from the prior of the renewal model, without its floor on infections.
functions {
  #include functions/delay.stan
  #include functions/observation.stan
  #include functions/steps.stan
  #include functions/transmission.stan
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
    vector[n_contrasts] contrasts;
    for (k in 1 : n_contrasts) {
      contrasts[k] = normal_rng(0, weekday_sd);
    }
    weekday_effect = weekday_effects(weekday_contrasts, contrasts);

    vector[3] start = normal_rng(level_prior[1], level_prior[2])
                      + knot_days * normal_rng(growth_prior[1], growth_prior[2]) * [-1, 0, 1]';
    vector[n_knots - 2] surprises = volatility * heavy_tailed_rng(n_knots - 2);
    vector[n_knots] trend = tail(continued_trend(start, surprises, knot_days, momentum), n_knots);
    real scale = chance_scale(transmission_noise, noise_sd);
    vector[n_chances] chance = scale * random_walk_rng(chance_sds);
    vector[n_knots] path = trend + chance_at_knots(chance, chance_knots, n_knots);
    matrix[n_timeline, 2] daily = infections_rng(trend, path, volatility, momentum,
                                                 scale * future_chance_sd, knot_shape, n_earlier,
                                                 n_future, n_timeline);
    rt = reproduction_numbers(daily, imported, generations[generation_choice], n_shown);
    infections = tail(daily[ : , 2], n_shown);
    expected = delayed(daily[ : , 2], delay_weights, n_shown) .* weekday_effect[weekdays];
  }
}
