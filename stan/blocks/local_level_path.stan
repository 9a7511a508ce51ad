// Draws effects and rt given precision and signal_to_noise.
{
  real noise = inv(precision);
  vector[n_days] adjusted = growth;
  if (n_effects > 0) {
    effects = effects_from_scores(effect_equations(growth, weights, design, effect_scale, noise,
                                                   signal_to_noise * noise, start_mean, start_sd),
                                  to_vector(normal_rng(zeros_vector(n_effects), 1)));
    adjusted -= design * effects;
  }
  rt = 1 + infectious_days * level_path_rng(adjusted, weights, noise, signal_to_noise * noise,
                                            start_mean, start_sd, n_rounds);
}
