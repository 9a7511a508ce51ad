// Signals. Their days are stacked, one signal after another, and reports and samples point there.
int<lower=1> n_signals;
int<lower=1> most_delays;
array[n_signals] int n_delays;
array[n_signals] vector[most_delays] delay_weights; // from lag 0, padded with zeros
array[n_signals] int sees_imported; // 0 where its own imported cases have been taken out
int<lower=0> n_contrasts; // of all signals
array[n_signals] matrix[7, n_contrasts] weekday_contrasts; // zero but for its own

// Shares. One steady signal sets the unit of the infections.
vector[n_signals] rough_log_shares;
int<lower=0> n_scales; // one for each other steady signal
matrix[n_signals, n_scales] scale_of; // 1 at its own
int<lower=0> n_drifting;
array[n_signals] int drift_of; // its place among those, or 0
int<lower=1> drift_days; // between knots
int<lower=3> n_drift_knots;
int<lower=0> n_drift_ahead; // further knots, for the forecast
matrix[drift_days, 3] drift_shape;
real<lower=0, upper=1> drift_persistence;
int<lower=0> n_tested;
array[n_signals] int tests_of; // its place among those, or 0
array[n_tested] matrix[n_shown, 2] log_tests; // as log_test_effects takes them

// Counts
#include blocks/reports_data.stan
array[n_spans] int span_signal; // each signal lists its own spans
int<lower=0> n_counted;
array[n_counted] int counted_signals;

// Concentrations
int<lower=0> n_samples;
int<lower=0> n_below; // the last samples, which are below their limits
vector[n_samples] log_loads; // of the concentration, or its limit, times the flow
array[n_samples] int sample_places;
array[n_samples] int sample_signal;
array[n_signals - n_counted] int sampled_signals;

// Priors. Each pair is the mean and the sd of a normal.
vector[2] elasticity_prior;
real<lower=0> daily_elasticity_sd;
vector[2] log_share_drift_prior;
vector[2] log_sample_noise_prior;
