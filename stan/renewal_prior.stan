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
  real transmission_noise = abs(normal_rng(0, transmission_noise_sd));
  vector[n_contrasts] contrasts;
  for (k in 1 : n_contrasts) {
    contrasts[k] = normal_rng(0, weekday_sd);
  }
  vector[7] weekday_effect = weekday_effects(weekday_contrasts, contrasts);
  vector[n_knots] trend;
  vector[n_knots] path;
  {
    real growth = normal_rng(initial_growth_prior[1], initial_growth_prior[2]);
    vector[3] start = normal_rng(initial_level_prior[1], initial_level_prior[2])
                      + knot_days * growth * [-1, 0, 1]';
    vector[n_knots - 2] changes = volatility * heavy_tailed_rng(n_knots - 2);
    vector[n_chances] sds = chance_scales(chance_sds, transmission_noise, transmission_noise_sd);
    vector[n_chances] chance = random_walk_rng(sds);
    trend = tail(continued_trend(start, changes, knot_days, momentum), n_knots);
    path = trend + chance_at_knots(chance, chance_knots, n_knots);
  }
  #include blocks/renewal_outputs.stan
}
