// The observation model alone. Its gradient gives the pooled approximation the slope of each
// observation's log-likelihood in its own log mean and log noise.
functions {
  #include functions/observation.stan
}
data {
  int<lower=1> n_streams;
  #include blocks/observed_data.stan
}
parameters {
  vector[n_reports + n_samples] log_means;
  vector[n_streams] log_stream_noise;
}
model {
  target += observation_log_likelihoods(exp(log_means), exp(log_stream_noise), counts, spans,
                                        span_stream, span_of, log_loads, sample_stream, noise_ratios,
                                        freedom, n_below);
}
