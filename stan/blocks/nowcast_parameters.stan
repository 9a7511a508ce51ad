// The parameters by name. Both the model and the generated quantities include this, because CmdStan
// gives no transformed parameters when it generates from the draws of an approximation.
real volatility = exp(unknowns[1]), date_noise = exp(unknowns[2]);
real clustering = exp(unknowns[3]), delay_drift = exp(unknowns[4]);
vector[n_contrasts] contrasts = segment(unknowns, 5, n_contrasts);
vector[n_pattern] pattern = segment(unknowns, 5 + n_contrasts, n_pattern);
vector[n_drifts] drifts = segment(unknowns, 5 + n_contrasts + n_pattern, n_drifts);
vector[n_knots] trend = segment(unknowns, 5 + n_contrasts + n_pattern + n_drifts, n_knots);
vector[n_knots - 2] steps = growth_surprises(trend, knot_steps, 0) / volatility;
vector[n_dates] expected = exp(daily_logs(trend, knot_shape, 0, n_dates))
                           .* weekday_effects(weekday_contrasts, contrasts)[weekdays];
