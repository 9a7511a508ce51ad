// Draws from the prior of pooled.stan.
functions {
  #include blocks/renewal_functions.stan
  #include functions/regions.stan
}
data {
  #include blocks/pooled_data.stan
}
parameters {
  real unused; // stanli has no fixed-parameter mode
}
model {
  unused ~ std_normal();
}
generated quantities {
  #include blocks/shared_prior.stan
  real common_noise = lognormal_rng(log_common_noise_prior[1], log_common_noise_prior[2]);
  real log_departure = normal_rng(log_departure_prior[1], log_departure_prior[2]);
  vector[n_regions] log_departure_sds = log_departure + region_spread * standard_normals_rng(n_regions);
  vector[n_streams] stream_noise = noise[signal_of] .* exp(region_spread * standard_normals_rng(n_streams));
  vector[n_varying] log_effect_spreads = log_effect_spread_prior[1]
                                         + log_effect_spread_prior[2] * standard_normals_rng(n_varying);
  vector[n_effects] effect = effect_sd * standard_normals_rng(n_effects);
  vector[n_dates] date_noise = common_noise * standard_normals_rng(n_dates);
  row_vector[n_regions] first_levels = level_prior + level_sd * standard_normals_rng(n_regions)';
  vector[n_knots] path;
  matrix[n_knots, n_regions] departures;
  matrix[n_process, n_regions] process_noise;
  matrix[n_effects, n_regions] effects = rep_matrix(effect, n_regions);
  {
    vector[3] start = normal_rng(first_knot_prior[1], first_knot_prior[2]) * [-1, 0, 1]';
    vector[n_knots - 1] surprises = volatility * generation_mean * heavy_tailed_rng(n_knots - 1);
    path = tail(differences(continued_trend(start, surprises, 1, momentum)), n_knots);
    for (r in 1 : n_regions) {
      vector[n_process] sds = process_scale * process_sds[ : , r];
      process_noise[ : , r] = cumulative_sum(sds .* standard_normals_rng(n_process) - square(sds) / 2);
      departures[ : , r] = exp(log_departure_sds[r])
                           * mdivide_left_tri_low(departure_root, standard_normals_rng(n_knots));
      if (n_varying) {
        effects[ : , r] += varying * (exp(log_effect_spreads) .* standard_normals_rng(n_varying));
      }
    }
  }
  #include blocks/pooled_outputs.stan
}
