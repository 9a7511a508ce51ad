#include blocks/shared_log_prior.stan

// How gradually the trend's growth changes
real log_prior_smoothness
    = normal_lpdf(logit_smoothness | logit_smoothness_prior[1], logit_smoothness_prior[2]);
log_prior += log_prior_smoothness;

// Where the trend starts
real log_prior_initial_infections = normal_lpdf(trend[1] | level_prior[1], level_prior[2]);
real log_prior_initial_growth
    = normal_lpdf(trend[2] | trend[1] + knot_days * growth_prior[1], knot_days * growth_prior[2]);
log_prior += log_prior_initial_infections + log_prior_initial_growth;
