#include blocks/shared_parameters.stan
real log_jacobian = free[n_parameters + 1] + bounds_jacobian;
vector[n_streams] stream_noise = noise;
vector[n_knots] path = free[path_at]; // of log infections
vector[n_process] process_noise = free[process_noise_at];
vector[n_knots] trend = path - noise_at_knots(process_noise, process_knots, n_knots);
vector[2] persistence = persistence_of(smooth, momentum, gradual);
vector[n_knots - 2] step_scales = surprise_scales(smooth, volatility, persistence, steady_volatility,
                                                  n_knots - 2);
vector[n_knots - 2] steps = trend_surprises(trend, knot_days, persistence) ./ step_scales;
