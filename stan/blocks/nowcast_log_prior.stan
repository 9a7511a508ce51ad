// The priors. The model adds up these log densities, and the result stores them by name.
real log_prior_log_volatility = normal_lpdf(log_scales[1] | hyper_means[1], hyper_sds[1]);
real log_prior_log_date_noise = normal_lpdf(log_scales[2] | hyper_means[2], hyper_sds[2]);
real log_prior_log_clustering = normal_lpdf(log_scales[3] | hyper_means[3], hyper_sds[3]);
real log_prior_log_delay_drift = normal_lpdf(log_scales[4] | hyper_means[4], hyper_sds[4]);
real log_prior_delay_shape = std_normal_lpdf(pattern); // with the weekdays of the reports
real log_prior_weekday = normal_lpdf(contrasts | 0, weekday_sd);
real log_prior_initial_cases = normal_lpdf(trend[1] | level_prior[1], level_prior[2]);
real log_prior_initial_growth = normal_lpdf(trend[2] | trend[1], knot_steps * growth_sd);
real log_prior = log_prior_log_volatility + log_prior_log_date_noise + log_prior_log_clustering
                 + log_prior_log_delay_drift + log_prior_delay_shape + log_prior_weekday
                 + log_prior_initial_cases + log_prior_initial_growth;
