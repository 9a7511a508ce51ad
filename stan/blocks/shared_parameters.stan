// The parameters of both count models by name, from their `free` values. The generated quantities
// include this too, because CmdStan gives no transformed parameters when it generates from the
// draws of an approximation.

// Each map to a bounded value suits its prior: uniform, lognormal, half-normal, and one that the
// data outweigh. `bounds_jacobian` is the log Jacobian of these maps, less a constant.
real momentum = Phi(free[momentum_at]);
real volatility = exp(free[volatility_at]);
real transmission_noise = transmission_noise_sd * log1p_exp(free[transmission_noise_at]);
vector[n_signals] noise = 1e-4 + exp(free[noise_at]); // overdispersion, or the scale of samples
vector[n_drifting_signals] share_drift = exp(free[share_drift_at]);
real bounds_jacobian = -0.5 * square(free[momentum_at]) + free[volatility_at]
                       + log_inv_logit(free[transmission_noise_at]) + sum(free[noise_at])
                       + sum(free[share_drift_at]);
real process_scale = process_noise_scale(transmission_noise, transmission_noise_sd);

vector[n_errors] completeness_errors = free[completeness_errors_at];
vector[n_contrasts] contrasts = free[contrasts_at]; // between the logs of the weekdays' effects
vector[n_levels] share_levels = free[share_levels_at];
vector[n_tested] elasticity = free[elasticity_at];
vector[n_tested] daily_elasticity = free[daily_elasticity_at];
matrix[n_drift_knots, n_drifting] share_knots = to_matrix(free[share_knots_at], n_drift_knots,
                                                          n_drifting);
vector[n_share_steps] share_steps = share_surprises(share_knots, drift_persistence,
                                                    share_drift[drift_of]);
