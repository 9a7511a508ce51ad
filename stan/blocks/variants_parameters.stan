real advantage_sd = exp(free[log_advantage_sd_at]);
real timing_sd = exp(free[log_timing_sd_at]);
vector[2] change_sd = zeros_vector(2);
for (place in 1 : size(log_change_sd_at)) {
  change_sd[place] = exp(free[log_change_sd_at[place]]);
}

// The variance of the counts over the multinomial one. With a power of 0, every region has the same.
// With a power of 1, the excess is in proportion to the size of a region's batches.
real clustering_power = inv_logit(free[logit_clustering_power_at]);
vector[n_regions] overdispersion = 1 + exp(free[log_clustering_at] + clustering_power * log_sizes);

// Each variant's log abundance on its central day, and its growth a day, against the first variant.
vector[n_variants] growth_advantage = append_row(0, free[growth_at]);
matrix[n_regions, n_variants] level = rep_matrix(append_row(0, free[level_at])', n_regions);
matrix[n_regions, n_variants] growth = rep_matrix(growth_advantage', n_regions);
if (n_regions > 1) {
  level += to_matrix(free[own_level_at], n_regions, n_variants - 1) * contrasts;
  growth += to_matrix(free[own_growth_at], n_regions, n_variants - 1) * contrasts;
}

// At a knot the growth changes, and the lines on its two sides meet. Each change acts on the side
// away from the variant's central day, where the level and growth above therefore still hold.
matrix[(n_knots + 1) * n_regions, n_variants] levels = level[line_region];
matrix[(n_knots + 1) * n_regions, n_variants] growths = growth[line_region];
for (knot in 1 : n_knots) {
  int width = n_variants - 1, block_size = n_regions * width;
  matrix[n_regions, width] steps
      = rep_matrix(segment(free[change_at], (knot - 1) * width + 1, width)', n_regions);
  if (n_own_knots > 0) {
    steps += to_matrix(segment(free[own_change_at], (knot - 1) * block_size + 1, block_size),
                       n_regions, width);
  }
  matrix[rows(levels), n_variants] change = (steps * contrasts)[line_region] .* sides[knot];
  growths += change;
  levels -= change .* rep_matrix(knots[knot], rows(levels));
}
