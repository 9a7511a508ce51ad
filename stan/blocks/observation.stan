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

// Its priors. A share that drifts takes heavy-tailed steps.
noise[counted_signals] ~ normal(0, overdispersion_sd);
noise[sampled_signals] ~ lognormal(log_sample_noise_prior[1], log_sample_noise_prior[2]);
contrasts ~ normal(0, weekday_sd);
completeness_errors ~ std_normal();
share_levels ~ normal(0, log_share_sd);
elasticity ~ normal(elasticity_prior[1], elasticity_prior[2]);
daily_elasticity ~ normal(elasticity, daily_elasticity_sd);
if (n_drifting) {
  share_drift ~ lognormal(log_share_drift_prior[1], log_share_drift_prior[2]);
  share_knots[1] ~ normal(0, log_share_sd);
  target += heavy_tailed_lpdf(share_steps | share_anchors)
            - (n_drift_knots - 1) * sum(log(share_drift[drift_of]));
}
