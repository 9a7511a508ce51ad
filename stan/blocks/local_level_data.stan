// The data of every local-level program.
int<lower=1> n_days;
int<lower=0> n_observed;
int<lower=0> n_rounds; // enough halvings of the days to leave one
vector[n_days] growth; // daily growth of the infected stock; any finite value where missing
vector<lower=0>[n_days] weights; // precision relative to one day's; 0 where growth is missing
real<lower=0> infectious_days;
int<lower=0> n_effects; // 0 without a weekday term
matrix[n_days, n_effects] design;
real<lower=0> effect_scale; // prior sd of an effect, in noise sds
real<lower=0> precision_shape;
real<lower=0> precision_rate;
real<lower=0> signal_to_noise_shape;
real<lower=0> signal_to_noise_rate;
real start_mean; // the level one day before the first observation
real<lower=0> start_sd;
