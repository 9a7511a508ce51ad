// Draws from the prior of renewal.stan, without its floor on infections.
functions {
  #include blocks/renewal_functions.stan
  #include functions/smoothness.stan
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
  int is_smooth = bernoulli_rng(smooth_prior);
  vector[2] persistence = persistence_of(is_smooth, momentum, gradual);
  vector[n_knots - 2] step_scales = surprise_scales(is_smooth, volatility, persistence,
                                                    steady_volatility, n_knots - 2);
  vector[n_knots] trend, path;
  {
    vector[n_knots - 2] surprises = heavy_tailed_rng(n_knots - 2);
    for (k in 1 : (n_knots - 2)) {
      surprises[k] *= step_scales[k];
    }
    trend = trend_from(normal_rng(level_prior[1], level_prior[2]),
                       normal_rng(growth_prior[1], growth_prior[2]),
                       surprises, knot_days, persistence);
    vector[n_process] walk = cumulative_sum(process_sds .* standard_normals_rng(n_process));
    path = trend + noise_at_knots(process_scale * walk, process_knots, n_knots);
  }
  #include blocks/renewal_outputs.stan
}
