// Given the knots of the trend and of the whole path, forecast included: the renewal equation.
// The trend is what transmission would give with no chance variation, so R_t is read from it.
{
  int first = n_path_days - n_shown + 1;
  vector[n_path_days] log_trend = fmin(fmax(banded_product(path_weights, path_places, trend_knots),
                                            -300), 35);
  vector[n_path_days] realised = exp(fmin(fmax(banded_product(path_weights, path_places,
                                                              path_knots), -300), 35));
  vector[n_path_days] smooth = exp(log_trend);
  vector[n_path_days] infectious = smooth .* (1 + imported ./ realised);
  vector[n_shown + n_lags - 1] history = infectious[(first - n_lags + 1) : n_path_days];
  vector[n_lags] weights = generation_weights[generation_choice];
  rt = smooth[first : n_path_days] ./ lagged_sum(history, weights);
  infections = realised;
}
