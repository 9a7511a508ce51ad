// The same story, carried on through the forecast.
#include blocks/shared_outputs.stan
vector[n_reports + n_samples] means, log_likelihoods;
vector[n_days] shared_rt;
vector[n_effects * n_regions] region_effect = to_vector(effects);
{
  // Levels are kept within what numbers can hold.
  vector[n_past] together = fmin(fmax(knot_shape * path, -300), 300), alike = exp(together);
  shared_rt = tail(alike, n_days) ./ delayed(alike, generation, n_days);
  matrix[n_past, n_regions] daily_noise = process_shape * process_noise;
  matrix[n_past, n_regions] logs = regional_logs(together, knot_shape * departures + daily_noise,
      first_levels, first_days, covariates, effects, generation, imported, imports_renewed, n_renewed);
  matrix[n_past, n_regions] past = exp(fmin(fmax(logs, -300), 35));

  // R_t is read from the trend, which is the infections without their process noise.
  matrix[n_past, n_regions] trends = exp(fmin(fmax(logs - daily_noise, -300), 35));
  matrix[n_past, n_regions] infectious = trends .* (1 + imported[1 : n_past] ./ past);
  matrix[n_days, n_regions] so_far = trends[(n_past - n_days + 1) : n_past]
                                     ./ each_delayed(infectious, generation, n_days);
  matrix[2 * n_ahead, n_regions] ahead;
  if (n_ahead) {
    // The forecast is made for a typical region, and then for each region's departure from it.
    matrix[n_ahead, n_regions] planned = covariate_terms(covariate_changes, effects, n_ahead);
    vector[n_ahead] usually_planned = planned * region_weights;
    matrix[n_ahead, n_regions] own_plans = planned - rep_matrix(usually_planned, n_regions);
    vector[n_ahead] known_changes = usually_planned + after_holiday;
    row_vector[n_regions] latest = so_far[n_days];
    real typical_rt = exp(log(latest) * region_weights);
    vector[2] last_days = typical_rt * [shared_rt[n_days - 1] / shared_rt[n_days], 1]';
    vector[n_past] typical_past = typical_region(past, region_weights);
    vector[n_past + n_ahead] typical_imports = typical_region(imported, region_weights);
    vector[2 * n_ahead] coming = future_rng(typical_past, typical_imports, generation, last_days,
                                            volatility, momentum, 0, future_rules, season,
                                            known_changes, projected, knot_days, 1e30, n_ahead);
    vector[2 * n_ahead + 2] typical = append_row(append_row(typical_rt, head(coming, n_ahead)),
        append_row(typical_past[n_past], tail(coming, n_ahead)));
    vector[n_regions] susceptible = fmax(populations - columns_dot_product(past, begun)', 1e-9);
    vector[n_regions] departure_sds = exp(log_departure_sds);
    ahead = regions_ahead_rng(past, imported, generation, latest, typical, own_plans, usual_departures,
                              regional_rules, departure_sds, process_scale, susceptible);
  }
  matrix[n_past + n_ahead, n_regions] daily = append_row(past, ahead[(n_ahead + 1) : (2 * n_ahead)]);
  rt = to_vector(append_row(so_far, ahead[1 : n_ahead]));
  infections = to_vector(daily[(n_past - n_days + 1) : (n_past + n_ahead)]);

  matrix[n_shown, n_streams] shown_due = with_common_noise(
      due_by_stream(daily, imported, delay_weights, n_delays, sees_imported, n_shown),
      append_row(date_noise, common_noise * standard_normals_rng(n_signals * n_ahead)), shown_noise_of);
  #include blocks/observation_outputs.stan
}
