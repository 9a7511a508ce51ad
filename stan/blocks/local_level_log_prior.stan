// The log priors, for the result. The gamma ones are densities of the logs, which are bounded. The
// first day's level is one step on from the level that start_mean and start_sd describe.
real log_prior_log_precision = gamma_lpdf(precision | precision_shape, precision_rate) + log(precision);
real log_prior_log_signal_to_noise
    = gamma_lpdf(fmax(signal_to_noise, 1e-300) | signal_to_noise_shape, signal_to_noise_rate)
      + log(fmax(signal_to_noise, 1e-300));
real log_prior_initial_growth = normal_lpdf((rt[1] - 1) / infectious_days | start_mean,
                                            sqrt(square(start_sd) + signal_to_noise / precision));
