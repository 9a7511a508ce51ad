// One epidemic seen through several signals. With one plain series of counts, it is renewal.stan.
functions {
  #include functions/bounds.stan
  #include functions/coordinates.stan
  #include functions/delay.stan
  #include functions/observation.stan
  #include functions/signals.stan
  #include functions/steps.stan
  #include functions/transmission.stan
  #include functions/future.stan
}
data {
  #include blocks/epidemic_data.stan
  #include blocks/signals_data.stan
  #include blocks/coordinates_data.stan
}
transformed data {
  int n_spreads = n_signals - 1 + n_drifting; // hyperparameters beyond renewal.stan's four
  int n_steps = n_knots - 2 + n_drifting * (n_drift_knots - 1);
  array[7] int at = cumulative_sum({5 + n_spreads, n_share_scores, n_contrasts, n_scales,
                                    2 * n_tested, n_drifting * n_drift_knots, n_knots});
}
parameters {
  vector[n_unknowns] scores;
  vector[n_anchors] anchors;
}
transformed parameters {
  vector[n_unknowns + 1] unknowns = from_scores(scores, bends, centre, drift, own_slopes, stretch,
                                                limits, blocks, taken, order);
}
model {
  #include blocks/signals_parameters.stan
  real momentum = hyper[1], volatility = hyper[2], transmission_noise = hyper[4];
  target += unknowns[n_unknowns + 1] + bounded_log_slope(head(unknowns, 4)) // Jacobians
            + sum(segment(unknowns, 5, n_spreads));

  // Transmission: the trend's growth takes heavy-tailed steps, and so do the shares that drift.
  target += heavy_tailed_lpdf(steps | anchors) - (n_knots - 2) * log(volatility)
            - (n_drift_knots - 1) * sum(log(share_drift));
  chance ~ random_walk(chance_scale(transmission_noise, noise_sd) * chance_sds);
  path[quiet_knots] ~ above_floor(floor_level);
  vector[n_past] local = exp(daily_logs(path, knot_shape, n_earlier, n_past));

  // Each signal sees its share of the infections, after its delay.
  vector[n_signals * n_days] due;
  for (s in 1 : n_signals) {
    vector[n_days] log_share = rep_vector(log_shares[s], n_days);
    if (drift_of[s]) {
      log_share += daily_logs(drifts[ : , drift_of[s]], drift_shape, 0, n_days);
    }
    if (tests_of[s]) {
      log_share += head(log_test_effects(log_tests[tests_of[s]], elasticity[tests_of[s]],
                                         daily_elasticity[tests_of[s]]), n_days);
    }
    due[(s - 1) * n_days + 1 : s * n_days]
        = delayed(local + sees_imported[s] * head(imported, n_past),
                  head(delay_weights[s], n_delays[s]), n_days) .* exp(log_share)
          .* weekday_effects(weekday_contrasts[s], contrasts)[head(weekdays, n_days)];
  }

  // Observation
  vector[n_reports] totals = as_far_as_in(report_totals(due, report_weights, report_places),
                                          share_slopes, share_scores);
  target += negative_binomial_logs(counts, totals, spans ./ square(noise[span_signal]), span_of);
  target += sample_log_likelihoods(log_loads, due[sample_places], noise[sample_signal], n_below);

  // Priors
  volatility ~ lognormal(log_volatility_prior[1], log_volatility_prior[2]);
  target += (momentum_shape - 1) * log(momentum); // beta(momentum_shape, 1)
  transmission_noise ~ normal(0, noise_sd);
  trend[1] ~ normal(level_prior[1], level_prior[2]);
  trend[2] ~ normal(trend[1] + knot_days * growth_prior[1], knot_days * growth_prior[2]);
  noise[counted_signals] ~ normal(0, overdispersion_sd);
  noise[sampled_signals] ~ lognormal(log_sample_noise_prior[1], log_sample_noise_prior[2]);
  share_drift ~ lognormal(log_share_drift_prior[1], log_share_drift_prior[2]);
  contrasts ~ normal(0, weekday_sd);
  share_scores ~ std_normal();
  scales ~ normal(0, level_prior[2]);
  drifts[1] ~ normal(0, level_prior[2]);
  elasticity ~ normal(elasticity_prior[1], elasticity_prior[2]);
  daily_elasticity ~ normal(elasticity, daily_elasticity_sd);
}
generated quantities {
  #include blocks/signals_parameters.stan
  // The same story, carried on through the forecast. Vectors by signal are stacked.
  real momentum = hyper[1], volatility = hyper[2], transmission_noise = hyper[4];
  int generation_choice = categorical_rng(rep_vector(inv(n_generations), n_generations));
  vector[n_shown] rt, infections;
  vector[n_signals * n_shown] expected;
  vector[n_signals * n_days] shares; // but for tests
  vector[n_signals * 7] weekday_effect;
  vector[n_reports + n_samples] log_likelihoods;
  {
    vector[n_shown + n_timeline] epidemic
        = epidemic_rng(daily_infections(trend, path, knot_shape, n_earlier, n_past), imported,
                       generations[generation_choice], volatility, momentum,
                       chance_scale(transmission_noise, noise_sd), future_rules, projected,
                       knot_days, population, n_days, n_ahead);
    vector[n_timeline] caught = tail(epidemic, n_timeline);
    rt = head(epidemic, n_shown);
    infections = tail(caught, n_shown);
    vector[n_signals * n_days] fitted;
    for (s in 1 : n_signals) {
      vector[n_shown] logs = rep_vector(log_shares[s], n_shown);
      if (drift_of[s]) {
        vector[n_drift_ahead] coming = share_drift[drift_of[s]] * heavy_tailed_rng(n_drift_ahead);
        logs += daily_logs(continued_share(drifts[ : , drift_of[s]], coming, drift_persistence),
                           drift_shape, 0, n_shown);
      }
      shares[(s - 1) * n_days + 1 : s * n_days] = exp(head(logs, n_days));
      if (tests_of[s]) {
        logs += log_test_effects(log_tests[tests_of[s]], elasticity[tests_of[s]],
                                 daily_elasticity[tests_of[s]]);
      }
      vector[7] effects = weekday_effects(weekday_contrasts[s], contrasts);
      vector[n_shown] shown = delayed(caught + sees_imported[s] * imported,
                                      head(delay_weights[s], n_delays[s]), n_shown)
                              .* exp(fmin(logs, 35)) .* effects[weekdays];
      expected[(s - 1) * n_shown + 1 : s * n_shown] = shown;
      fitted[(s - 1) * n_days + 1 : s * n_days] = head(shown, n_days);
      weekday_effect[7 * s - 6 : 7 * s] = effects;
    }
    vector[n_reports] means = as_far_as_in(report_totals(fitted, report_weights, report_places),
                                           share_slopes, share_scores);
    log_likelihoods = append_row(
        negative_binomial_logs(counts, means, spans ./ square(noise[span_signal]), span_of),
        sample_log_likelihoods(log_loads, fitted[sample_places], noise[sample_signal], n_below));
  }
}
