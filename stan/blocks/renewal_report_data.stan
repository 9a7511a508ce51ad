// From infections to reports.
int<lower=1> n_days; // of the data
int<lower=1> n_delays;
vector<lower=0>[n_delays] delay_weights; // from lag 0
array[(n_days + n_delays - 1) * path_width] int used_places; // path_places of the days that matter
int<lower=0> n_effects; // 0 without a weekday pattern
matrix[7, n_effects] weekday_contrasts;
array[n_days] int weekdays;
real<lower=0> weekday_sd;
int<lower=1> n_reports;
int<lower=1> report_width;
matrix[n_reports, report_width] report_weights; // sums each report's days, as far as complete
array[n_reports * report_width] int report_places;
vector<lower=0>[n_reports] counts;
vector<lower=1>[n_reports] report_days;

// The randomness of transmission: standard normal shocks, each spread over a few knots.
int<lower=1> n_shocks;
array[n_knots] int shock_of_knot;
vector<lower=0>[n_knots] shock_sds;
real<lower=0> future_shock_sd;

// The Gaussian approximation behind the sampling coordinates.
vector[n_knots + n_effects] reference;
matrix[n_knots + n_effects, n_knots + n_effects] directions;
vector<lower=0>[n_knots + n_effects] data_precisions;
vector[n_knots + n_effects] data_pulls;
matrix[n_knots + n_effects, 3] smooth_precisions;
matrix[n_knots + n_effects, 3] smooth_pulls;
matrix[n_shocks, n_shocks] shock_rotation;
matrix[n_knots + n_effects, n_shocks] shock_directions;
vector<lower=0>[n_shocks] shock_information;
vector[n_shocks] shock_pulls;
real<lower=0> reference_volatility;
real<lower=0, upper=1> reference_momentum;
real<lower=0> reference_overdispersion;
real<lower=0> typical_count;
real<lower=0> overdispersion_unit;
real overdispersion_offset;
