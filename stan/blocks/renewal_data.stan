#include blocks/shared_data.stan

// Transmission
int<lower=4> n_knots;
int<lower=0> n_earlier; // knots in the history
int<lower=1> n_shape;
matrix[knot_days, n_shape] knot_shape;
int<lower=1> n_process; // values of the process noise
int<lower=1> process_knots; // from one of those to the next
vector<lower=0>[n_process] process_sds; // of its steps, with Poisson offspring
int<lower=0> n_quiet;
array[n_quiet] int quiet_knots; // where there are next to no cases
real floor_level; // of log infections there
int<lower=2> n_lags;
int<lower=1> n_generations; // more than one where the generation time is uncertain
array[n_generations] vector[n_lags] generations; // daily weights from lag 0
int<lower=0, upper=1> has_smoothness; // without it, the smoothness is 0
real<lower=0, upper=1> gradual; // as persistence_of takes it
real<lower=0> steady_volatility; // as surprise_scales takes it

// Priors. Each pair is the mean and the sd of a normal.
vector[2] logit_smoothness_prior;
vector[2] level_prior; // of the first log infections
vector[2] growth_prior; // per day, before the data

// Where each parameter stands among the free ones
array[has_smoothness] int smoothness_at;
array[n_knots] int path_at;
array[n_process] int process_noise_at;
