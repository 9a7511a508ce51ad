// The observation model of both programs, given what is `due` on each day in each stream.
matrix[n_days, n_streams] usual = due .* weekday_patterns(weekday_contrasts, contrasts,
                                                          contrasts_of)[head(weekdays, n_days)];
if (has_shares) {
  usual .*= stream_shares(rough_log_shares + append_row(0, share_levels)[level_of], share_knots,
                          drifting_streams, drift_shape, n_days);
}
vector[n_reports + n_samples] observed_means = as_far_as_in(
    weighted_sums(to_vector(with_tests(usual, elasticity, daily_elasticity, log_tests, tested_streams)),
                  day_weights, day_places),
    completeness_errors, error_slopes, error_places, late_of);
target += observation_log_likelihoods(observed_means, stream_noise, counts, spans, span_stream,
                                      span_of, log_loads, sample_stream, noise_ratios, freedom, n_below);

// A nowcast's completeness has errors, and a share that drifts takes heavy-tailed steps.
completeness_errors ~ std_normal();
if (n_drifting) {
  target += heavy_tailed_lpdf(share_steps | share_anchors)
            - (n_drift_knots - 1) * sum(log(share_drift[drift_of]));
}
