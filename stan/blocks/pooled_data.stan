// All regions have one timeline: a history, days that settle the renewal equation or that the
// first reports can see, the days of the data, and a forecast.
int<lower=1> n_regions;
int<lower=1> n_days; // of the data
int<lower=n_days> n_renewed; // with those that follow the history
int<lower=n_renewed> n_past; // with the history
int<lower=0> n_ahead; // days of the forecast
array[n_days + n_ahead] int weekdays;

// Transmission. Knots hold growth in a generation, which is about log R_t.
int<lower=1> knot_days;
int<lower=2> n_knots;
matrix[n_past, n_knots] knot_shape;
matrix[n_past, n_regions] first_days; // ones, which mark each region's
matrix[n_knots, n_knots] departure_root;
int<lower=1> n_chances;
matrix[n_past, n_chances] chance_shape;
matrix<lower=0>[n_chances, n_regions] chance_sds; // of its steps, with Poisson offspring
int<lower=2> n_lags;
vector[n_lags] generation; // daily weights from lag 0
real<lower=0> generation_mean;
matrix<lower=0>[n_past + n_ahead, n_regions] imported; // by day of infection

// Covariates, each on the scale of its prior
int<lower=0> n_effects;
matrix[n_renewed * n_regions, n_effects] covariates;
int<lower=0> n_varying;
matrix[n_effects, n_varying] varying; // ones, which mark those whose effect varies by region

// Delay
int<lower=1> n_delays;
vector<lower=0>[n_delays] delay_weights; // from lag 0

// Observation. Each region has spans of its own.
int<lower=0> n_contrasts;
array[n_regions] matrix[7, n_contrasts] weekday_contrasts;
#include blocks/reports_data.stan
array[n_spans] int region_of_span;
int<lower=1> n_dates; // on which reports end, each with a noise that the regions have in common
array[n_days * n_regions] int noise_of; // each day's place among a zero and those
array[(n_days + n_ahead) * n_regions] int shown_noise_of; // and among those of the days ahead

// Future
matrix[2, 3] future_rules; // as future_rng takes them
int<lower=0, upper=1> projected; // likewise
matrix[n_ahead * n_regions, n_effects] covariate_changes;
matrix[n_past, n_regions] begun; // 1 from each region's first day
vector<lower=0>[n_regions] populations; // less those who were infected elsewhere

// Priors. Each pair is the mean and the sd of a normal.
vector[2] log_volatility_prior;
real<lower=0> momentum_shape;
vector[2] first_knot_prior; // of the shared path
row_vector[n_regions] level_prior; // means of the first log infections
real<lower=0> level_sd;
real<lower=0> overdispersion_sd;
real<lower=0> noise_sd; // of the transmission noise
real<lower=0> weekday_sd;
vector[2] log_departure_prior; // of the typical region's sd
vector[2] log_common_noise_prior;
real<lower=0> region_spread; // of the logs of the regions' departure sds and overdispersions
real<lower=0> effect_sd;
vector[2] log_effect_spread_prior;
