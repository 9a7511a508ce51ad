// Transformed parameters: precision and signal_to_noise from their free coordinates.
real log_signal_to_noise = stretched(free_ratio, log(10 / square(n_days)),
                                     0.1 / signal_to_noise_shape);
real log_precision = free_precision + log_error_inflation(log_signal_to_noise);
real signal_to_noise = exp(log_signal_to_noise);
real precision = exp(log_precision);
