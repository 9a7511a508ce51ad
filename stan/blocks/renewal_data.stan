// Days run from the start of the history, through the n_shown days of the data and the forecast.
int<lower=4> n_knots;
int<lower=0> n_future_knots;
int<lower=1> n_path_days;
int<lower=1> n_shown;
int<lower=1> path_width;
matrix[n_path_days, path_width] path_weights; // from knots to log infections
array[n_path_days * path_width] int path_places;
real<lower=0> knot_days;
real<lower=0> tail_degrees; // of the Student-t changes in the growth rate

int<lower=2> n_lags;
int<lower=1> n_generation_times; // more than one where it is uncertain
array[n_generation_times] vector[n_lags] generation_weights; // from lag 0
vector<lower=0>[n_path_days] imported;

// Each pair is the mean and the sd of a normal prior.
vector[2] log_volatility_prior;
vector[2] initial_growth_prior;
vector[2] initial_level_prior;
real<lower=0> overdispersion_sd;
real<lower=0> transmission_noise_sd;
