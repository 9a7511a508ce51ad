// The same observation model, carried on through the forecast from what is `shown_due`.
matrix[7, n_streams] patterns = weekday_patterns(weekday_contrasts, contrasts, contrasts_of);
matrix[n_shown, n_streams] shown = shown_due .* patterns[weekdays];
if (has_shares) {
  matrix[n_shown, n_streams] shown_shares = stream_shares(
      rough_log_shares + append_row(0, share_levels)[level_of],
      continued_shares_rng(share_knots, drift_persistence, share_drift[drift_of], n_drift_ahead),
      drifting_streams, drift_shape, n_shown);
  shown .*= shown_shares;
  shares = to_vector(shown_shares[1 : n_days]);
}
shown = with_tests(shown, elasticity, daily_elasticity, log_tests, tested_streams);
weekday_effect = to_vector(patterns);
expected = to_vector(shown);
means = as_far_as_in(weighted_sums(to_vector(shown[1 : n_days]), day_weights, day_places),
                     completeness_errors, error_slopes, error_places, late_of);
log_likelihoods = observation_log_likelihoods(means, stream_noise, counts, spans, span_stream,
                                              span_of, log_loads, sample_stream, noise_ratios, freedom,
                                              n_below);
