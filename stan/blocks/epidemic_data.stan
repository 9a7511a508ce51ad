// The timeline is a history, the days of the data, and a forecast.
int<lower=1> n_days; // of the data
int<lower=n_days> n_past; // with the history
int<lower=n_days> n_shown; // with the forecast
int<lower=n_past> n_timeline; // with both
array[n_shown] int weekdays;

// Transmission
int<lower=1> knot_days;
int<lower=4> n_knots;
int<lower=0> n_earlier; // knots in the history
int<lower=1> n_shape;
matrix[knot_days, n_shape] knot_shape;
int<lower=1> n_chances;
int<lower=1> chance_knots; // from one value of the chance variation to the next
vector<lower=0>[n_chances] chance_sds; // of its steps, with Poisson offspring
int<lower=0> n_quiet;
array[n_quiet] int quiet_knots; // where there are next to no cases
real floor_level; // of log infections there
int<lower=2> n_lags;
int<lower=1> n_generations; // more than one where the generation time is uncertain
array[n_generations] vector[n_lags] generations; // daily weights from lag 0
vector<lower=0>[n_timeline] imported; // by day of infection

// Future
int<lower=0> n_ahead; // days
matrix[2, 3] future_rules; // as future_rng takes them
int<lower=0, upper=1> projected; // likewise
real<lower=0> population; // less those who were infected elsewhere

// Priors. Each pair is the mean and the sd of a normal.
vector[2] log_volatility_prior;
real<lower=0> momentum_shape;
vector[2] level_prior; // of the first log infections
vector[2] growth_prior; // per day, before the data
real<lower=0> overdispersion_sd;
real<lower=0> noise_sd; // of the transmission noise
real<lower=0> weekday_sd;
