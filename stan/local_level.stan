// Independent draws from the local-level posterior: the two parameters by quadrature, then the
// path from its Gaussian distribution given those.
functions {
  #include functions/level_path.stan
  #include functions/weekday.stan
  #include functions/quadrature.stan
}
data {
  #include blocks/local_level_data.stan
}
transformed data {
  int n_ratios = 96;
  int n_steps = 96; // cells of log precision at each signal-to-noise node
  real post_shape = precision_shape + 0.5 * (n_observed - 1);
  // Below the first node the likelihood is constant, and the prior's tail is drawn exactly.
  // Above the last, the prior falls faster than any likelihood can rise.
  real first_node = log(1e-6) - fmax(3 * log(n_days), log(signal_to_noise_rate));
  real last_node = log(2 * (n_observed + precision_shape + signal_to_noise_shape + 50)
                       / signal_to_noise_rate);
  vector[n_ratios] grid = linspaced_vector(n_ratios, first_node, last_node);
  vector[n_ratios] grid_log_density;
  vector[n_ratios] grid_masses; // the tail first, then each cell
  vector[n_ratios] step_offsets; // first edge less the mean
  vector[n_ratios] step_sizes;
  vector[n_ratios] step_means;
  array[n_ratios] vector[n_steps] step_masses;
  real grid_error = 1;
  {
    int passes = 0;
    vector[n_steps] middles = linspaced_vector(n_steps, 0.5, n_steps - 0.5);
    while (grid_error > 1e-3 && passes < 12) {
      matrix[n_ratios, 4] fits;
      if (passes > 0) {
        grid = refined_nodes(grid, cell_errors(grid, grid_log_density));
      }
      fits = likelihood_summaries(exp(grid), growth, weights, design, effect_scale);
      for (node in 1 : n_ratios) {
        real post_rate = precision_rate + 0.5 * fits[node, 2];
        vector[2] edges = log_precision_range(post_shape, post_rate, fits[node, 3] - start_mean,
                                              fits[node, 4], start_sd, n_steps);
        real step_size = (edges[2] - edges[1]) / n_steps;
        vector[n_steps] kernel = log_precision_kernel(edges[1] + step_size * middles, post_shape,
                                                      post_rate, fits[node, 3] - start_mean,
                                                      fits[node, 4], start_sd);
        real log_total = log_sum_exp(kernel);
        step_masses[node] = exp(kernel - log_total);
        step_offsets[node] = -step_size * dot_product(step_masses[node], middles);
        step_means[node] = edges[1] - step_offsets[node];
        step_sizes[node] = step_size;
        grid_log_density[node] = log_total + log(step_size);
      }
      grid_log_density += signal_to_noise_shape * grid - signal_to_noise_rate * exp(grid)
                          - 0.5 * fits[ : , 1];
      grid_masses = append_row(exp(grid_log_density[1] - max(grid_log_density))
                               / signal_to_noise_shape, cell_masses(grid, grid_log_density));
      grid_error = sum(cell_errors(grid, grid_log_density)) / sum(grid_masses);
      passes += 1;
    }
    grid_masses /= sum(grid_masses);
  }
  vector[n_ratios] in_tail = append_row(1, zeros_vector(n_ratios - 1));
  vector[n_ratios] cell_widths = rises(grid);
  vector[n_ratios] density_rises = rises(grid_log_density);
  vector[n_ratios] mean_rises = rises(step_means);
}
parameters {
  real unused; // stanli has no fixed-parameter mode
}
model {
  unused ~ std_normal();
}
generated quantities {
  // These four would be local, but stanli copies every table that a local block looks into.
  // Outcome 1 is the tail below the first node; outcome k is the cell that ends at node k.
  int cell = categorical_rng(grid_masses);
  real back = 1 - log_linear_quantile(uniform_rng(0, 1), density_rises[cell]);
  // The log precision takes its shape from one end of the cell and its mean from both.
  int near = cell - bernoulli_rng(back * (1 - in_tail[cell]));
  int chosen = categorical_rng(step_masses[near]);

  real precision = exp(step_offsets[near] + step_sizes[near] * (chosen - uniform_rng(0, 1))
                       + step_means[cell] - back * mean_rises[cell]);
  real signal_to_noise = exp(grid[cell] - back * cell_widths[cell]
                             - in_tail[cell] * exponential_rng(signal_to_noise_shape));
  vector[n_effects] effects = zeros_vector(n_effects);
  vector[n_days] rt;
  real quadrature_error = grid_error;
  #include blocks/local_level_path.stan
  #include blocks/local_level_log_prior.stan
}
