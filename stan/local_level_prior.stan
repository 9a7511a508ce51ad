// Draws from the prior of the local-level model, and of the growth rates that it implies. As in
// the other programs, the caller discards the paths on which rt is negative.
data {
  #include blocks/local_level_data.stan
}
parameters {
  real unused; // stanli has no fixed-parameter mode
}
model {
  unused ~ std_normal();
}
generated quantities {
  // A gamma of small shape underflows; this form of it keeps the logarithm finite.
  real precision = fmax(gamma_rng(precision_shape + 1, precision_rate)
                        * exp(-exponential_rng(precision_shape)), 1e-300);
  real signal_to_noise = gamma_rng(signal_to_noise_shape + 1, signal_to_noise_rate)
                         * exp(-exponential_rng(signal_to_noise_shape));
  vector[n_days] rt = 1 + infectious_days
                          * (normal_rng(start_mean, start_sd)
                             + sqrt(signal_to_noise / precision)
                               * cumulative_sum(to_vector(normal_rng(zeros_vector(n_days), 1))));
  vector[n_effects] effects = zeros_vector(n_effects);
  // Only the days with a weight are observed; the others take one that keeps them finite.
  vector[n_days] replicated = (rt - 1) / infectious_days
                              + to_vector(normal_rng(zeros_vector(n_days), 1))
                                ./ sqrt(fmax(weights, 1e-8)) / sqrt(precision);
  if (n_effects > 0) {
    effects = effect_scale / sqrt(precision) * to_vector(normal_rng(zeros_vector(n_effects), 1));
    replicated += design * effects;
  }
}
