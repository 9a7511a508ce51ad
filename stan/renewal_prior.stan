// Draws from the prior of renewal.stan, without its floor on infections.
functions {
  #include blocks/renewal_functions.stan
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
  #include blocks/shared_prior.stan
  vector[n_streams] stream_noise = noise;
  vector[n_knots] trend, path;
  {
    vector[3] start = normal_rng(level_prior[1], level_prior[2])
                      + knot_days * normal_rng(growth_prior[1], growth_prior[2]) * [-1, 0, 1]';
    vector[n_knots - 2] surprises = volatility * heavy_tailed_rng(n_knots - 2);
    trend = tail(continued_trend(start, surprises, knot_days, momentum), n_knots);
    vector[n_process] walk = cumulative_sum(process_sds .* standard_normals_rng(n_process));
    path = trend + noise_at_knots(process_scale * walk, process_knots, n_knots);
  }
  #include blocks/renewal_outputs.stan
}
