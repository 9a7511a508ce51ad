// What a draw of the posterior or the prior implies, for the days of the data and of the forecast.
int generation_choice = categorical_rng(rep_vector(inv(n_generation_times), n_generation_times));
vector[n_days + n_ahead] rt;
vector[n_days + n_ahead] infections; // local ones
vector[n_days + n_ahead] expected; // reports, before truncation and drift
vector[n_reports] log_likelihoods;
{
  int n = n_history + n_days + n_ahead;
  vector[n_future_knots] surprises = volatility * heavy_tailed_rng(n_future_knots);
  vector[n_future_knots] scales = chance_scales(future_chance_sds, transmission_noise,
                                                transmission_noise_sd);
  vector[n_knots + n_future_knots] trend_on = continued_trend(trend, surprises, knot_days, momentum);
  vector[n_knots + n_future_knots] path_on
      = trend_on + append_row(path - trend, path[n_knots] - trend[n_knots] + random_walk_rng(scales));
  vector[n] smooth = from_logs(daily_logs(trend_on, knot_shape, n_earlier, n));
  vector[n] realised = from_logs(daily_logs(path_on, knot_shape, n_earlier, n));
  vector[n_lags] generation = generation_weights[generation_choice];
  rt = reproduction_numbers(smooth, realised, imported, generation, n_days + n_ahead);
  infections = tail(realised, n_days + n_ahead);
  expected = delayed(realised, delay_weights, n_days + n_ahead) .* weekday_effect[weekdays];
  vector[n_reports] means = report_totals(expected, report_weights, report_places);
  log_likelihoods = count_log_likelihoods(counts, means, overdispersion, spans, span_of);
}
