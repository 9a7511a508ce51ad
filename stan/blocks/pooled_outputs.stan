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
    matrix[n_ahead, n_regions] planned = covariate_terms(covariate_changes, effects, n_ahead);
    // A region whose departure has an sd of 0.2 has half of its drift to itself.
    vector[n_regions] apart = inv_logit(2 * (log_departure_sds - log(0.2)));
    vector[n_regions] susceptible = fmax(populations - columns_dot_product(past, begun)', 1e-9);
    row_vector[n_regions] latest = so_far[n_days];
    ahead = regions_ahead_rng(past, imported, generation, latest, planned, apart,
                              log(shared_rt[n_days] / shared_rt[n_days - 1]),
                              volatility * generation_mean, momentum, process_scale, future_rules,
                              projected, knot_days, susceptible);
  }
  matrix[n_past + n_ahead, n_regions] daily = append_row(past, ahead[(n_ahead + 1) : (2 * n_ahead)]);
  rt = to_vector(append_row(so_far, ahead[1 : n_ahead]));
  infections = to_vector(daily[(n_past - n_days + 1) : (n_past + n_ahead)]);

  matrix[n_shown, n_streams] shown_due = with_common_noise(
      due_by_stream(daily, imported, delay_weights, n_delays, sees_imported, n_shown),
      append_row(date_noise, common_noise * standard_normals_rng(n_signals * n_ahead)), shown_noise_of);
  #include blocks/observation_outputs.stan
}
