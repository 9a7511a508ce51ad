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
  vector[has_smoothness] logit_smoothness
      = logit_smoothness_prior[1] + logit_smoothness_prior[2] * standard_normals_rng(has_smoothness);
  #include blocks/renewal_smoothness.stan
  vector[n_knots] trend, path;
  {
    trend = smooth_trend(normal_rng(level_prior[1], level_prior[2]),
                         normal_rng(growth_prior[1], growth_prior[2]),
                         step_scales .* heavy_tailed_rng(n_knots - 2), knot_days, persistence);
    vector[n_process] walk = cumulative_sum(process_sds .* standard_normals_rng(n_process));
    path = trend + noise_at_knots(process_scale * walk, process_knots, n_knots);
  }
  #include blocks/renewal_outputs.stan
}
