// Draws from the prior of the local-level model, with no constraint on the sign of rt.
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
}
