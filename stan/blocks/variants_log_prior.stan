// The priors. The model adds up these log densities, and the result stores them by name.
real log_prior_growth_advantage
    = normal_lpdf(growth_advantage - mean(growth_advantage) | 0, growth_sd / sqrt2());
real log_prior_log_advantage_sd
    = normal_lpdf(free[log_advantage_sd_at] | log_advantage_sd_prior[1], log_advantage_sd_prior[2]);
real log_prior_log_timing_sd
    = normal_lpdf(free[log_timing_sd_at] | log_timing_sd_prior[1], log_timing_sd_prior[2]);
real log_prior_log_clustering
    = normal_lpdf(free[log_clustering_at] | log_clustering_prior[1], log_clustering_prior[2]);
real log_prior_logit_clustering_power
    = logistic_lpdf(free[logit_clustering_power_at] | 0, 1); // the power is uniform
real log_prior_log_change_sd
    = normal_lpdf(free[log_change_sd_at] | log_change_sd_prior[1], log_change_sd_prior[2]);
real log_prior = log_prior_growth_advantage + log_prior_log_advantage_sd + log_prior_log_timing_sd
                 + log_prior_log_clustering + log_prior_logit_clustering_power
                 + log_prior_log_change_sd;
