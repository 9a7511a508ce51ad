// Time runs in steps of a day, or of a week.

// Cases
int<lower=1> n_dates;
int<lower=1> knot_steps;
int<lower=3> n_knots;
matrix[knot_steps, 3] knot_shape;
real floor_level; // of log cases
int<lower=0> n_contrasts; // 0 for weekly counts
matrix[7, n_contrasts] weekday_contrasts;
array[n_dates] int weekdays;

// Delay: log weights by delay and by the date's weekday
int<lower=2> n_delays;
int<lower=n_delays> n_weights;
int<lower=1> n_pattern;
vector[n_weights] prior_logs;
matrix[n_weights, n_pattern] pattern_design; // scaled, so that each effect's prior sd is 1

// Cells, date by date and in order of delay. The late ones are still to be reported.
int<lower=1> n_cells;
array[n_cells] int cell_dates;
array[n_cells] int starts; // among the weights
array[n_cells] int stops;
int<lower=1> n_drifts;
matrix[n_cells, n_drifts] drift_design;
vector[n_cells] borrowed_drift; // that of all regions together, in a pooled fit
vector<lower=0>[n_cells] counts;
vector<lower=0>[n_cells] earlier; // the sum of the same date's counts before each
array[n_cells] int firsts; // the place of the same date's first cell
array[n_cells] int places;

int<lower=1> n_late;
array[n_late] int late_dates;
array[n_late] int late_starts;
array[n_late] int late_stops;
int<lower=0> n_fresh; // drifts that no report has shown yet
matrix[n_late, n_drifts + n_fresh] late_design;
vector[n_late] late_borrowed_drift;

// The dates that are not complete, each with its run of cells and of late cells
int<lower=1> n_open;
vector<lower=0>[n_open] so_far;
array[2, n_open] int own_cells;
array[2, n_open] int own_late;

// Cases without a date. The parts are those of the cells, in their order, in releases that have any.
int<lower=0> n_undated; // such releases
array[n_undated] int<lower=1> undated;
int<lower=0> n_mixed; // those of them that also have cases with a date
int<lower=0> n_parts;
array[n_parts] int part_cells;
array[n_parts] int part_dates;
array[n_parts] int part_delays; // among the weights
vector<lower=0, upper=1>[n_parts] part_undated; // the share of its release that has no date
array[n_parts] int by_release; // the parts in order of release
array[n_parts] int by_cell; // and back again
array[2, n_undated] int release_parts; // runs, in order of release
array[2, n_cells] int cell_parts;
array[2, n_dates] int date_parts;
array[2, n_dates] int date_cells;
vector<lower=0>[n_dates] date_counts;
array[n_open] int open_dates;

// Priors
vector[4] hyper_means; // of the logs of volatility, date_noise, clustering and delay_drift
vector<lower=0>[4] hyper_sds;
vector[2] level_prior; // the mean and sd of the first log cases
real<lower=0> growth_sd; // per step
real<lower=0> weekday_sd;

// Where each parameter stands among the free ones
array[4] int log_scales_at;
array[n_contrasts] int contrasts_at;
array[n_pattern] int pattern_at;
array[n_drifts] int drifts_at;
array[n_knots] int trend_at;
