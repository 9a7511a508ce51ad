// The same story, carried on through the forecast.
#include blocks/shared_outputs.stan
vector[n_reports + n_samples] log_likelihoods;
int generation_choice = categorical_rng(rep_vector(inv(n_generations), n_generations));
{
  vector[n_past + n_ahead] arriving = imported[ : , 1];
  vector[n_shown + n_past + n_ahead] epidemic
      = epidemic_rng(daily_infections(trend, path, knot_shape, n_earlier, n_past), arriving,
                     generations[generation_choice], step_scales[2], persistence[1], process_scale,
                     future_rules, season, after_holiday, projected, knot_days, populations[1],
                     n_days, n_ahead);
  rt = head(epidemic, n_shown);
  infections = tail(epidemic, n_shown);
  matrix[n_past + n_ahead, 1] daily = to_matrix(tail(epidemic, n_past + n_ahead));
  matrix[n_shown, n_streams] shown_due = due_by_stream(daily, imported, delay_weights, n_delays,
                                                       sees_imported, n_shown);
  vector[n_reports + n_samples] means;
  #include blocks/observation_outputs.stan
}
