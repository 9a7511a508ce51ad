// A Kalman filter gives the level and the growth as they seemed in each week. A count far from its
// forecast has less weight, as with Student's t on 4 degrees of freedom.
int n_origins = n_series * n_weeks;
row_vector[n_origins] levels, growths;
matrix[3, n_origins] errors;
{
  row_vector[n_series] level = zeros_row_vector(n_series), growth = zeros_row_vector(n_series);
  matrix[3, n_series] error = rep_matrix([100, 0, 0.05]', n_series);
  for (t in 1 : n_weeks) {
    row_vector[n_series] surprise = known[ : , t]' .* (logs[ : , t]' - level);
    row_vector[n_series] own_noise = noise[ : , t]';
    row_vector[n_series] spread = error[1] + own_noise .* fmax((4 + square(surprise) ./ (error[1] + own_noise)) / 5, 1);
    row_vector[n_series] to_level = error[1] ./ spread, to_growth = error[2] ./ spread;
    level += to_level .* surprise;
    growth += to_growth .* surprise;
    error -= append_row(append_row(to_level .* error[1], to_level .* error[2]), to_growth .* error[2]);

    int first = (t - 1) * n_series + 1, last = t * n_series;
    levels[first : last] = level;
    growths[first : last] = growth;
    errors[ : , first : last] = error;

    row_vector[n_series] goal = goals[ : , t + 1]' - pulls[ : , t + 1]' .* (level + growth / 2);
    level += week[1] * growth + week[2] * goal;
    growth = goal + week[3] * (growth - goal);
    error = errors_a_week_later(error, week);
    error[1] += steps[ : , t]';
  }
}

// The forecasts from all those weeks at once. Each count is scored once for every week ahead, so
// each score counts by that much less.
row_vector[n_origins] starts = levels + growths / 2, known_already = errors[1];
for (h in 1 : n_ahead) {
  row_vector[n_origins] latest = levels + growths / 2;
  row_vector[n_origins] aims = to_row_vector(goals[ : , (h + 1) : (h + n_weeks)])
      - to_row_vector(pulls[ : , (h + 1) : (h + n_weeks)]) .* latest;
  if (share_fed_back > 0) {
    row_vector[n_origins] rises = latest - starts, rise_sds = sqrt(fmax(errors[1] - known_already, 1e-6));
    aims -= feedback / fading * to_row_vector(fed_back) .* mean_push(rises, rise_sds);
  }
  levels += week[1] * growths + week[2] * aims;
  growths = aims + week[3] * (growths - aims);
  errors = errors_a_week_later(errors, week);
  errors[1] += to_row_vector(steps);

  // Student's t on 6 degrees of freedom, whose squared scale is three quarters of that variance.
  row_vector[n_origins] scales = 0.75 * (errors[1] + to_row_vector(noise[ : , (h + 1) : (h + n_weeks)]));
  row_vector[n_origins] misses = to_row_vector(logs[ : , (h + 1) : (h + n_weeks)]) - levels;
  target += -(log(scales) / 2 + 3.5 * log1p(square(misses) ./ scales / 6)) * to_vector(weights[h]) / n_ahead;
}
