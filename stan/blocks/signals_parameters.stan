// The parameters by name. Both the model and the generated quantities include this, because CmdStan
// gives no transformed parameters when it generates from the draws of an approximation.
vector[4] hyper = bounded(head(unknowns, 4), noise_sd);
vector[n_spreads] spreads = exp(segment(unknowns, 5, n_spreads));
vector[n_signals] noise = append_row(hyper[3], 1e-4 + head(spreads, n_signals - 1));
vector[n_drifting] share_drift = tail(spreads, n_drifting);
vector[n_share_scores] share_scores = segment(unknowns, at[1], n_share_scores);
vector[n_contrasts] contrasts = segment(unknowns, at[2], n_contrasts);
vector[n_scales] scales = segment(unknowns, at[3], n_scales);
vector[n_tested] elasticity = segment(unknowns, at[4], n_tested);
vector[n_tested] daily_elasticity = segment(unknowns, at[4] + n_tested, n_tested);
matrix[n_drift_knots, n_drifting] drifts
    = to_matrix(segment(unknowns, at[5], n_drifting * n_drift_knots), n_drift_knots, n_drifting);
vector[n_knots] path = segment(unknowns, at[6], n_knots); // of log infections
vector[n_chances] chance = segment(unknowns, at[7], n_chances);
vector[n_knots] trend = path - chance_at_knots(chance, chance_knots, n_knots);
vector[n_signals] log_shares = rough_log_shares + scale_of * scales;
vector[n_steps] steps;
steps[1 : n_knots - 2] = growth_surprises(trend, knot_days, hyper[1]) / hyper[2];
for (d in 1 : n_drifting) {
  steps[n_knots - 1 + (d - 1) * (n_drift_knots - 1) : n_knots - 2 + d * (n_drift_knots - 1)]
      = share_surprises(drifts[ : , d], drift_persistence) / share_drift[d];
}
