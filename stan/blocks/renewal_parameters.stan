#include blocks/shared_parameters.stan
real log_jacobian = free[n_parameters + 1] + bounds_jacobian;
vector[n_streams] stream_noise = noise;
vector[n_knots] path = free[path_at]; // of log infections
vector[n_process] process_noise = free[process_noise_at];
vector[n_knots] trend = path - noise_at_knots(process_noise, process_knots, n_knots);
vector[has_smoothness] logit_smoothness = logit_smoothness_prior[1]
                                          + logit_smoothness_prior[2] * free[smoothness_at];
#include blocks/renewal_smoothness.stan
vector[n_knots - 2] steps = smooth_surprises(trend, knot_days, persistence) ./ step_scales;
