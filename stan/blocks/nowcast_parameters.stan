// The parameters by name. Both the model and the generated quantities include this, because CmdStan
// gives no transformed parameters when it generates from the draws of an approximation.
vector[4] log_scales = free[log_scales_at];
real volatility = exp(log_scales[1]), date_noise = exp(log_scales[2]);
real clustering = exp(log_scales[3]), delay_drift = exp(log_scales[4]);
vector[n_contrasts] contrasts = free[contrasts_at];
vector[n_pattern] pattern = free[pattern_at];
vector[n_drifts] drifts = free[drifts_at];
vector[n_knots] trend = free[trend_at];
vector[n_knots - 2] steps = growth_surprises(trend, knot_steps, 0) / volatility;
vector[n_dates] expected = exp(daily_logs(trend, knot_shape, 0, n_dates))
                           .* weekday_effects(weekday_contrasts, contrasts)[weekdays];
