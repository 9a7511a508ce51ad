#include blocks/shared_parameters.stan
real common_noise = exp(free[common_noise_at]);
real log_jacobian = coordinates_jacobian + bounds_jacobian + free[common_noise_at];
real log_departure = free[log_departure_at];
vector[n_varying] log_effect_spreads = free[log_effect_spreads_at];
vector[n_regions] log_departure_sds = free[log_departure_sds_at];
vector[n_streams] log_stream_noise = free[log_stream_noise_at];
vector[n_streams] stream_noise = exp(log_stream_noise);

vector[n_knots] path = free[path_at];
vector[n_knots - 1] steps = growth_surprises(append_row(0, cumulative_sum(path)), 1, momentum)
                            / (volatility * generation_mean);
vector[n_effects] effect = free[effect_at];
vector[n_dates] date_noise = free[date_noise_at];

// Each region has a column.
matrix[n_knots, n_regions] departures = to_matrix(free[departures_at], n_knots, n_regions);
matrix[n_process, n_regions] process_noise = to_matrix(free[process_noise_at], n_process, n_regions);
row_vector[n_regions] first_levels = free[first_levels_at]'; // log infections on its first day
matrix[n_varying, n_regions] own_effects = to_matrix(free[own_effects_at], n_varying, n_regions);
matrix[n_effects, n_regions] effects = rep_matrix(effect, n_regions);
if (n_varying) {
  effects += varying * own_effects;
}
