// Transmission. Days run through a history, the n_days of the data, and a forecast.
int<lower=0> n_history;
int<lower=1> n_days;
int<lower=0> n_ahead;
int<lower=1> knot_days;
int<lower=4> n_knots;
int<lower=1> n_earlier;
int<lower=0> n_future_knots;
int<lower=1> n_shape;
matrix[knot_days, n_shape] knot_shape;
int<lower=1> n_chances;
int<lower=1> chance_knots; // from one value of the chance variation to the next
vector<lower=0>[n_chances] chance_sds; // of its steps, with Poisson offspring
vector<lower=0>[n_future_knots] future_chance_sds; // the same, from knot to knot
int<lower=2> n_lags;
int<lower=1> n_generation_times; // more than one where it is uncertain
array[n_generation_times] vector[n_lags] generation_weights; // from lag 0
vector<lower=0>[n_history + n_days + n_ahead] imported;

// Delay.
int<lower=1> n_delays;
vector<lower=0>[n_delays] delay_weights; // from lag 0

// Observation.
int<lower=0> n_contrasts; // 0 without a weekday pattern
matrix[7, n_contrasts] weekday_contrasts;
array[n_days + n_ahead] int weekdays;
int<lower=1> n_reports;
int<lower=1> report_width;
matrix[n_reports, report_width] report_weights;
array[n_reports * report_width] int report_places;
vector<lower=0>[n_reports] counts;
int<lower=1> n_spans;
vector<lower=1>[n_spans] spans;
array[n_reports] int span_of;

// Priors. Each pair is the mean and the sd of a normal.
vector[2] log_volatility_prior;
real<lower=0> momentum_shape;
real floor_level; // of log infections, at the knots where there are next to no cases
int<lower=0> n_quiet;
array[n_quiet] int quiet_knots;
vector[2] initial_level_prior;
vector[2] initial_growth_prior;
real<lower=0> overdispersion_sd;
real<lower=0> transmission_noise_sd;
real<lower=0> weekday_sd;
