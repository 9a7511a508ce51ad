#include blocks/shared_data.stan

// Transmission. Knots hold growth in a generation, which is about log R_t. Between the history and
// the data lie days that settle the renewal equation, and days that the first reports can see.
int<lower=n_days> n_renewed; // the days of the data, with those
int<lower=2> n_knots;
matrix[n_past, n_knots] knot_shape;
matrix[n_past, n_regions] first_days; // ones, which mark each region's
matrix[n_past, n_regions] begun; // 1 from each region's first day
matrix[n_knots, n_knots] departure_root;
int<lower=1> n_process; // values of each region's process noise
matrix[n_past, n_process] process_shape;
matrix<lower=0>[n_process, n_regions] process_sds; // of its steps, with Poisson offspring
int<lower=2> n_lags;
vector[n_lags] generation; // daily weights from lag 0
real<lower=0> generation_mean;

// Covariates, each on the scale of its prior
int<lower=0> n_effects;
matrix[n_renewed * n_regions, n_effects] covariates;
matrix[n_ahead * n_regions, n_effects] covariate_changes; // from each day to the next
int<lower=0> n_varying;
matrix[n_effects, n_varying] varying; // ones, which mark those whose effect varies by region
int<lower=0, upper=1> imports_renewed; // as regional_logs takes it

// Each signal has noise that the regions have in common, on each date on which it is observed.
array[n_streams] int signal_of;
int<lower=1> n_dates; // of all signals
array[n_days * n_streams] int date_noise_of; // each day's place among a zero and those
array[n_shown * n_streams] int shown_noise_of; // and among those of each signal's days ahead

// The forecast, as regions_ahead_rng takes it
vector[n_regions] region_weights; // in the typical region
matrix[n_regions, 2] usual_departures;
matrix[2, 3] regional_rules;

// Priors. Each pair is the mean and the sd of a normal.
vector[2] first_knot_prior; // of the shared path
row_vector[n_regions] level_prior; // means of the first log infections
real<lower=0> level_sd;
vector[2] log_departure_prior; // of the typical region's sd
vector[2] log_common_noise_prior;
real<lower=0> region_spread; // of the logs of the regions' departure sds and noise
real<lower=0> effect_sd;
vector[2] log_effect_spread_prior;

// Where each parameter stands among the free ones
int log_departure_at;
int common_noise_at;
array[n_varying] int log_effect_spreads_at;
array[n_regions] int log_departure_sds_at;
array[n_streams] int log_stream_noise_at;
array[n_knots] int path_at;
array[n_effects] int effect_at;
array[n_dates] int date_noise_at;
array[n_varying * n_regions] int own_effects_at;
array[n_process * n_regions] int process_noise_at;
array[n_regions] int first_levels_at;
array[n_knots * n_regions] int departures_at;
