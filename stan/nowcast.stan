// Each date's cases, and when they are reported. docs/mathematics.md has the model in formulas.
functions {
  #include functions/arrivals.stan
  #include functions/coordinates.stan
  #include functions/delay.stan
  #include functions/observation.stan
  #include functions/steps.stan
  #include functions/transmission.stan
  #include functions/undated.stan
}
data {
  #include blocks/nowcast_data.stan
  #include blocks/coordinates_data.stan
}
transformed data {
  vector[n_dates] log_factorials = run_sums(lgamma(counts + 1), date_cells[1], date_cells[2]);
}
parameters {
  vector[n_parameters] standardised;
  vector[anchored * (n_knots - 2)] anchors; // only while the approximation is being found
}
transformed parameters {
  #include blocks/coordinates.stan
}
model {
  #include blocks/nowcast_parameters.stan
  target += free[n_parameters + 1]; // the log Jacobian of the coordinates

  // Cases: the trend's growth takes heavy-tailed steps.
  target += heavy_tailed_lpdf(steps | anchors) - rows(steps) * log(volatility);
  target += above_floor_lpdf(trend | floor_level);

  // Delay: a usual pattern, which drifts with the date of the cases and with that of the report.
  vector[n_weights] logs = prior_logs + pattern_design * pattern;
  vector[n_cells] shares = delay_shares(logs, n_delays, starts, stops);
  vector[n_cells] due = expected[cell_dates] .* shares .* exp(borrowed_drift + drift_design * drifts);

  // Missing dates: that share of each release is not in the cells, but in one count of its own.
  if (n_undated > 0) {
    #include blocks/nowcast_undated.stan
    due = dated_due;
    target += arrivals_lpdf(to_vector(undated) | undated_moments(
        (part_due .* date_factors[part_dates])[by_release], date_doubts[part_dates[by_release]],
        release_parts, clustering));
    // A share that is taken from its own release leaves one count fewer to show the clustering.
    target += 0.5 * n_mixed * log1p(clustering);
  }

  // Observation: each cell, given those of its date that came before.
  counts ~ arrivals(given_earlier(due, run_sums(due, firsts, places), earlier, date_noise,
                                  clustering));

  // Priors
  drifts ~ normal(0, delay_drift);
  target += dwindling_lpdf(logs | n_delays);
  #include blocks/nowcast_log_prior.stan
  target += log_prior;
}
generated quantities {
  #include blocks/nowcast_parameters.stan
  #include blocks/nowcast_log_prior.stan
  // By date: the log-likelihood of its cells, and the moments of their sum.
  vector[n_dates] log_likelihoods, so_far_mean, so_far_odds;
  // The same story for the late cells, which each date adds up.
  vector[n_open] share, late_mean, late_odds;
  vector[n_dates] spread = rep_vector(0, n_dates); // the cases without a date that are each date's
  {
    vector[n_weights] logs = prior_logs + pattern_design * pattern;
    vector[n_drifts + n_fresh] all_drifts = append_row(drifts,
                                                       delay_drift * standard_normals_rng(n_fresh));
    vector[n_cells] past = expected[cell_dates] .* delay_shares(logs, n_delays, starts, stops)
                           .* exp(borrowed_drift + drift_design * drifts);
    vector[n_late] late = expected[late_dates] .* exp(late_borrowed_drift + late_design * all_drifts)
                          .* delay_shares(logs, n_delays, late_starts, late_stops);
    vector[n_open] due_so_far = run_sums(past, own_cells[1], own_cells[2]);
    vector[n_open] due_later = run_sums(late, own_late[1], own_late[2]) + 1e-9;
    if (n_undated > 0) {
      #include blocks/nowcast_undated.stan
      past = dated_due;
      vector[n_dates] undated_due = run_sums(part_due, date_parts[1], date_parts[2]) + 1e-6;
      vector[n_dates] sizes = inv(date_doubts + clustering ./ (undated_due .* date_factors));
      vector[n_dates] factors = date_factors .* to_vector(gamma_rng(sizes, sizes)) + 1e-9;
      vector[n_parts] cases = shared_out_rng(undated, (part_due .* factors[part_dates])[by_release],
                                             release_parts);
      spread = run_sums(cases[by_cell], date_parts[1], date_parts[2]);
    }
    matrix[n_open, 2] moments = given_earlier(due_later, due_so_far, so_far + spread[open_dates],
                                              date_noise, clustering);
    share = due_so_far ./ (due_so_far + due_later);
    late_mean = moments[ : , 1];
    late_odds = moments[ : , 2];

    matrix[n_cells, 2] of_cells = given_earlier(past, run_sums(past, firsts, places), earlier,
                                                date_noise, clustering);
    log_likelihoods = run_sums(arrival_logs(counts, of_cells), date_cells[1], date_cells[2])
                      - log_factorials;
    so_far_mean = run_sums(past, date_cells[1], date_cells[2]);
    so_far_odds = given_earlier(so_far_mean, zeros_vector(n_dates), zeros_vector(n_dates),
                                date_noise, clustering)[ : , 2];
  }
}
