real advantage_sd = exp(free[log_advantage_sd_at]);
real timing_sd = exp(free[log_timing_sd_at]);
real clustering = exp(free[log_clustering_at]);
real clustering_power = inv_logit(free[logit_clustering_power_at]);

// Each variant's log abundance on its central day, and its growth a day, against the first variant.
vector[n_variants] level = append_row(0, free[level_at]);
vector[n_variants] growth_advantage = append_row(0, free[growth_at]);
matrix[n_regions, n_variants] levels = rep_matrix(level', n_regions);
matrix[n_regions, n_variants] growths = rep_matrix(growth_advantage', n_regions);
if (n_regions > 1) {
  levels += to_matrix(free[own_level_at], n_regions, n_variants);
  growths += to_matrix(free[own_growth_at], n_regions, n_variants);
}
