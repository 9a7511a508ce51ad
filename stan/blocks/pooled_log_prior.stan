#include blocks/shared_log_prior.stan

// Where the paths start, and what covariates do
real log_prior_initial_infections = normal_lpdf(first_levels | level_prior, level_sd);
real log_prior_initial_growth = normal_lpdf(path[1] | first_knot_prior[1], first_knot_prior[2]);
real log_prior_effect = normal_lpdf(effect | 0, effect_sd);
log_prior += log_prior_initial_infections + log_prior_initial_growth + log_prior_effect;

// How much to pool
real log_prior_departure = normal_lpdf(log_departure | log_departure_prior[1], log_departure_prior[2]);
real log_prior_region_spread = normal_lpdf(log_departure_sds | log_departure, region_spread)
                               + normal_lpdf(log_stream_noise | log(noise)[signal_of], region_spread);
real log_prior_effect_spread
    = normal_lpdf(log_effect_spreads | log_effect_spread_prior[1], log_effect_spread_prior[2]);
real log_prior_common_noise
    = lognormal_lpdf(common_noise | log_common_noise_prior[1], log_common_noise_prior[2]);
log_prior += log_prior_departure + log_prior_region_spread + log_prior_effect_spread
             + log_prior_common_noise;
