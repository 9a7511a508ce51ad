// The posterior of (log signal-to-noise, log precision) on a grid that adapts to the data.
// Given the signal-to-noise, one filter pass gives the likelihood at every precision, so only
// the signal-to-noise nodes cost a pass over the data.

/**
 * For each signal-to-noise ratio, all that the likelihood needs, in units of the noise variance.
 * A filter with a diffuse start runs from the last day back to day 0.
 *
 * @return one row per ratio: log determinant less a constant, residual sum of squares, estimate of
 *   the level on day 0, and its variance
 */
matrix likelihood_summaries(vector ratios, vector growth, vector weights, matrix design,
                            real effect_scale) {
  int n_nodes = rows(ratios);
  int width = cols(design);
  matrix[rows(growth), width + 1] series = append_col(design, growth);
  int last = rows(growth);
  while (weights[last] == 0) {
    last -= 1;
  }
  // The loops over days do as little as they can, because stanli interprets them. Column k of these
  // tables is k days before the last observed one.
  int n = last - 1;
  vector[n] earlier_weights = reverse(head(weights, n));
  matrix[n_nodes, n] kept; // the share of the day's surprise that does not move the level
  array[width + 1] matrix[n_nodes, n] surprises;
  vector[n_nodes] level_vars = inv(weights[last]) + ratios;
  array[width + 1] vector[n_nodes] levels;
  array[width + 1, width + 1] vector[n_nodes] sums;
  matrix[n_nodes, 4] summaries;
  for (k in 1 : n) {
    vector[n_nodes] share = inv(1 + earlier_weights[k] * level_vars);
    level_vars = share .* level_vars + ratios;
    kept[ : , k] = share;
  }
  for (i in 1 : (width + 1)) {
    vector[n] moves = reverse(series[1 : n, i] - series[2 : last, i]);
    vector[n_nodes] left = zeros_vector(n_nodes); // the series less its level
    matrix[n_nodes, n] own;
    for (k in 1 : n) {
      left += moves[k];
      own[ : , k] = left;
      left .*= kept[ : , k];
    }
    surprises[i] = own;
    levels[i] = series[1, i] - left;
    for (j in 1 : i) {
      sums[i, j] = (kept .* own .* surprises[j]) * earlier_weights;
    }
  }
  vector[n_nodes] log_dets = -log(kept) * ones_vector(n);
  // Gaussian elimination integrates the weekday effects out, one at a time.
  for (k in 1 : width) {
    vector[n_nodes] pivot = sums[k, k] + inv_square(effect_scale);
    log_dets += log(pivot);
    level_vars += square(levels[k]) ./ pivot;
    for (i in (k + 1) : (width + 1)) {
      levels[i] -= sums[i, k] .* levels[k] ./ pivot;
      for (j in (k + 1) : i) {
        sums[i, j] -= sums[i, k] .* sums[j, k] ./ pivot;
      }
    }
  }
  summaries[ : , 1] = log_dets;
  summaries[ : , 2] = fmax(sums[width + 1, width + 1], 0);
  summaries[ : , 3] = levels[width + 1];
  summaries[ : , 4] = level_vars;
  return summaries;
}

/** Unnormalised log density of the log precision: a gamma kernel times the prior on day 0. */
vector log_precision_kernel(vector log_precisions, real shape, real rate, real gap,
                            real gap_var, real start_sd) {
  vector[rows(log_precisions)] precisions = exp(log_precisions);
  vector[rows(log_precisions)] spreads = square(start_sd) + gap_var ./ precisions;
  return shape * log_precisions - rate * precisions
         - 0.5 * (log(spreads) + square(gap) ./ spreads);
}

/**
 * The first and last edge of n_cells equal cells that hold the mass of log_precision_kernel.
 * The day-0 prior changes the kernel's slope by a bounded amount, which brackets the mass;
 * a wide bracket is then narrowed to where the density is within exp(-25) of its top.
 */
vector log_precision_range(real shape, real rate, real gap, real gap_var, real start_sd,
                           data int n_cells) {
  real reach = sqrt(50 / shape);
  real pull = square(gap) / (8 * square(start_sd));
  real low = log(shape / (rate + square(gap) / (2 * gap_var))) - reach - 25 / shape;
  real high = log((shape + 0.5) / rate) + log1p(reach + 25 / shape);
  if (pull < shape) {
    low = fmax(low, log((shape - pull) / rate) - sqrt(50 / (shape - pull)) - 25 / (shape - pull));
  }
  if (high - low > 3 * reach) {
    vector[n_cells] trial = low + (high - low) * linspaced_vector(n_cells, 0, 1);
    vector[n_cells] heights = log_precision_kernel(trial, shape, rate, gap, gap_var, start_sd);
    // 0 at the points to keep, and far out of range at the others.
    vector[n_cells] away = 1e6 * fmin(1, 1e6 * fmax(max(heights) - 25 - heights, 0));
    real spacing = trial[2] - trial[1];
    low = min(trial + away) - spacing;
    high = max(trial - away) + spacing;
  }
  return [low, high]';
}

/** Mass of each cell when the log density is linear between nodes, relative to the top node. */
vector cell_masses(vector nodes, vector log_densities) {
  int n_cells = rows(nodes) - 1;
  vector[n_cells] lefts = head(log_densities, n_cells) - max(log_densities);
  vector[n_cells] rights = tail(log_densities, n_cells) - max(log_densities);
  vector[n_cells] drops = fmax(abs(rights - lefts), 1e-12);
  return -(tail(nodes, n_cells) - head(nodes, n_cells)) .* exp(fmax(lefts, rights))
         .* expm1(-drops) ./ drops;
}

/** Estimate of the mass that cell_masses misplaces in each cell, from the bends at its ends. */
vector cell_errors(vector nodes, vector log_densities) {
  int n_cells = rows(nodes) - 1;
  vector[n_cells] widths = tail(nodes, n_cells) - head(nodes, n_cells);
  vector[n_cells] slopes = (tail(log_densities, n_cells) - head(log_densities, n_cells)) ./ widths;
  vector[n_cells - 1] bends = abs(tail(slopes, n_cells - 1) - head(slopes, n_cells - 1))
                              ./ (tail(widths, n_cells - 1) + head(widths, n_cells - 1));
  vector[n_cells] tops = fmax(head(log_densities, n_cells), tail(log_densities, n_cells));
  return exp(tops - max(log_densities)) .* widths .* square(widths)
         .* (append_row(bends[1], bends) + append_row(bends, bends[n_cells - 1])) / 12;
}

/** As many nodes over the same range, moved so that each cell has about the same error. */
vector refined_nodes(vector nodes, vector errors) {
  int n_nodes = rows(nodes);
  vector[n_nodes - 1] needs = cbrt(errors);
  // A sixth of the nodes stay where they were, so that no stretch is left unwatched.
  vector[n_nodes] shares = append_row(0, cumulative_sum(needs + 0.2 * mean(needs)));
  vector[n_nodes] moved = nodes;
  int cell = 1;
  for (i in 2 : (n_nodes - 1)) {
    real wanted = shares[n_nodes] * (i - 1) / (n_nodes - 1);
    while (shares[cell + 1] < wanted) {
      cell += 1;
    }
    moved[i] = nodes[cell] + (nodes[cell + 1] - nodes[cell]) * (wanted - shares[cell])
                             / (shares[cell + 1] - shares[cell]);
  }
  return moved;
}

/** Each value less the one before it, and 0 for the first. */
vector rises(vector values) {
  return values - append_row(values[1], head(values, rows(values) - 1));
}

/** The u-quantile of a density on (0, 1) whose logarithm rises linearly by rise. */
real log_linear_quantile(real u, real rise) {
  real drop = fmax(abs(rise), 1e-12);
  real from_top = fmin(-log1p((rise > 0 ? 1 - u : u) * expm1(-drop)) / drop, 1);
  return rise > 0 ? 1 - from_top : from_top;
}
