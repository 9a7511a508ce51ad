// What both count models are given. The timeline is a history, the days of the data, and a forecast.
int<lower=1> n_regions;
int<lower=1> n_days; // of the data
int<lower=n_days> n_past; // with the history
int<lower=0> n_ahead; // days of the forecast
int<lower=n_days> n_shown; // the data with the forecast
array[n_shown] int weekdays;
int<lower=1> knot_days;
matrix<lower=0>[n_past + n_ahead, n_regions] imported; // by day of infection
matrix[2, 5] future_rules; // as future_rng takes them
matrix[n_ahead, 3] season; // likewise
vector[n_ahead] after_holiday; // changes in log R_t that undo what the last week's holiday feigned
int<lower=0, upper=1> projected; // likewise
vector<lower=0>[n_regions] populations; // less those who were infected elsewhere

// A stream is one signal in one region: first every region of the first signal, and so on.
int<lower=1> n_signals;
int<lower=1> n_streams;
int<lower=1> most_delays;
array[n_signals] int n_delays;
array[n_signals] vector[most_delays] delay_weights; // from lag 0, padded with zeros
array[n_signals] int sees_imported; // 0 where its own imported cases have been taken out

// Weekdays
int<lower=0> n_contrasts; // of all streams
int<lower=0> most_contrasts; // of one stream
array[n_streams] matrix[7, most_contrasts] weekday_contrasts; // padded with zeros
array[n_streams, most_contrasts] int contrasts_of;

// Shares. In each region, one steady signal sets the unit of the infections.
int<lower=0, upper=1> has_shares; // 0 where one steady signal is all that there is
vector[n_streams] rough_log_shares;
int<lower=0> n_levels; // one for each other steady stream
array[n_streams] int level_of; // its place among a zero and those
int<lower=0> n_drifting_signals;
int<lower=0> n_drifting; // streams
array[n_drifting] int drifting_streams;
array[n_drifting] int drift_of; // its signal's place among those that drift
int<lower=1> drift_days; // between knots
int<lower=3> n_drift_knots;
int<lower=0> n_drift_ahead; // further knots, for the forecast
int<lower=0> n_share_steps; // between the knots of all streams
matrix[drift_days, 3] drift_shape;
real<lower=0, upper=1> drift_persistence;
int<lower=0> n_tested;
array[n_tested] int tested_streams;
array[n_tested] matrix[n_shown, 2] log_tests; // as with_tests takes them

// The reports and then the samples, with the days that each covers and how complete it is
#include blocks/observed_data.stan
int<lower=1> most_days;
matrix[n_reports + n_samples, most_days] day_weights;
array[(n_reports + n_samples) * most_days] int day_places; // among the days of all streams
int<lower=0> n_errors; // in the completeness of the last reports, or in the scales of sites
int<lower=0> n_late; // the observations that those errors move
int<lower=1> most_errors;
matrix[n_late, most_errors] error_slopes;
array[n_late * most_errors] int error_places;
array[n_reports + n_samples] int late_of; // its place among a zero and those observations

// Priors. Each pair is the mean and the sd of a normal.
vector[2] log_volatility_prior;
vector<lower=0>[2] momentum_prior; // a beta's shapes
real<lower=0> transmission_noise_sd;
int<lower=0> n_counted;
array[n_counted] int counted_signals;
array[n_signals - n_counted] int sampled_signals;
real<lower=0> overdispersion_sd; // of a half-normal
int<lower=0, upper=1> has_log_overdispersion; // whether this lognormal takes its place
vector[2] log_overdispersion_prior;
vector[2] log_sample_noise_prior;
real<lower=0> weekday_sd;
real<lower=0> log_share_sd; // around the rough one
vector[2] log_share_drift_prior;
vector[2] elasticity_prior;
real<lower=0> daily_elasticity_sd;

// Where each parameter stands among the free ones
int momentum_at;
int volatility_at;
int transmission_noise_at;
array[n_signals] int noise_at;
array[n_drifting_signals] int share_drift_at;
array[n_errors] int completeness_errors_at;
array[n_contrasts] int contrasts_at;
array[n_levels] int share_levels_at;
array[n_tested] int elasticity_at;
array[n_tested] int daily_elasticity_at;
array[n_drift_knots * n_drifting] int share_knots_at;
