// The days after the data: R_t moves on, and the renewal equation gives the infections.
// Needs steps.stan and transmission.stan.

/**
 * Log R_t a day later. It fades to a goal, and faster by the factor that R_t is above that. A rise
 * in infections pushes back, through immunity and caution, and a fall gives back a third as much.
 * A handful of cases does neither.
 *
 * @param latest, start Infections on the day before, and on the last day of the data
 * @param fading, feedback Both per day
 */
real faded(real log_rt, real goal, real latest, real start, real fading, real feedback) {
  real rise = (latest - start) / (start + 15), above = log_rt - goal;
  return goal + above * exp(-fading * exp(fmax(above, 0))) - feedback * fmax(rise, rise / 3);
}

/** The log of a day's infections, with half a case a week added, as the usual levels have it. */
real log_level(real infections) {
  return log(infections + 0.5 / 7);
}

/**
 * The next n daily changes in log R_t, if the trend's growth goes on changing as it has.
 *
 * @param change That of the last day of the data
 * @param scale Of the steps from knot to knot, in log R_t. Over many days they add up alike.
 */
vector projected_changes_rng(real change, real scale, real momentum, int knot_days, int n) {
  real lasting = fmin(momentum, 0.999);
  real daily = lasting ^ inv(knot_days);
  vector[n] changes = scale * (1 - daily) / (1 - lasting) / sqrt(knot_days) * heavy_tailed_rng(n);
  real latest = change;
  for (day in 1 : n) {
    latest = daily * latest + changes[day];
    changes[day] = latest;
  }
  return changes;
}

/**
 * R_t on each coming day, and then each day's local infections, in one vector. Both are kept
 * within what numbers can hold.
 *
 * @param past Daily local infections, for at least as long as the generation time's weights
 * @param imported Daily imported infections, to the last coming day
 * @param rt On the last day of the past
 * @param changes What each day adds to log R_t, besides `faded`
 * @param shocks Each day's process noise, as a standard normal
 * @param noise Of transmission; 1 is that of Poisson offspring
 * @param goals, pulls Each day's goal is the first, less the second times the latest `log_level`
 * @param susceptible How many can still be infected. R_t falls in proportion to them.
 */
vector renewed(vector past, vector imported, vector generation, real rt, vector changes,
               vector shocks, real noise, real fading, real feedback, vector goals, vector pulls,
               real susceptible) {
  int n = rows(changes);
  int lags = rows(generation) - 1;
  vector[lags] weights = reverse(tail(generation, lags));
  vector[lags + n] arrivals = tail(imported, lags + n);
  vector[lags] sources = tail(past, lags) + head(arrivals, lags);
  real start = past[rows(past)];
  real latest = start, log_rt = log(rt), left = susceptible;
  vector[n] rts, local;
  for (day in 1 : n) {
    real goal = goals[day] - pulls[day] * log_level(latest);
    log_rt = fmin(fmax(faded(log_rt, goal, latest, start, fading, feedback) + changes[day], -7), 5);
    real effective = exp(log_rt) * left / susceptible;
    real arriving = arrivals[lags + day];
    // Cases also infect others on their own day, which the divisor allows for.
    real due = effective * (dot_product(weights, sources) + generation[1] * arriving)
               / fmax(1 - effective * generation[1], 0.01);
    real spread = noise / sqrt(due + 15);
    real exposed = fmin(due * exp(spread * (shocks[day] - spread / 2)), 1e15);
    latest = -left * expm1(-exposed / left);
    left = fmax(left - latest, 1e-9);
    sources = append_row(tail(sources, lags - 1), latest + arriving);
    rts[day] = effective;
    local[day] = latest;
  }
  return append_row(rts, local);
}

/**
 * A draw of `renewed`.
 *
 * @param rt On at least two days, up to the last of the past
 * @param rules The medians (first row) and log sds of the fading, the feedback, the drift, the pull
 *        towards the season's level, and the weight of its growth
 * @param season By coming day: whether past years have it, their `log_level`, and their log R_t
 * @param planned What each day is known to add to log R_t
 * @param projected 1 if R_t goes on changing as it has, or 0
 */
vector future_rng(vector past, vector imported, vector generation, vector rt, real volatility,
                  real momentum, real noise, data matrix rules, data matrix season, vector planned,
                  int projected, int knot_days, real susceptible, int n) {
  if (n == 0) {
    return zeros_vector(0);
  }
  row_vector[5] rates = rules[1] .* exp(rules[2] .* standard_normals_rng(5)');
  real last = rt[rows(rt)];
  vector[n] changes = planned + rates[3] * standard_normals_rng(n);
  if (projected) {
    // A change in the growth rate moves log R_t by the mean generation time as much.
    real scale = volatility * sum(1 - cumulative_sum(generation));
    changes += projected_changes_rng(log(last / rt[rows(rt) - 1]), scale, momentum, knot_days, n);
  }
  vector[n] pulls = rates[4] * season[ : , 1];
  vector[n] goals = rates[5] * season[ : , 3] + pulls .* season[ : , 2];
  vector[n] shocks = standard_normals_rng(n);
  return renewed(past, imported, generation, last, changes, shocks, noise, rates[1], rates[2],
                 goals, pulls, susceptible);
}

/**
 * R_t on the last n_days of the past and on the coming days, and then the local infections of all.
 *
 * @param past As from daily_infections
 * @param population Those who could be infected on the first of the n_days
 */
vector epidemic_rng(matrix past, vector imported, vector generation, real volatility,
                    real momentum, real noise, data matrix rules, data matrix season,
                    vector planned, int projected, int knot_days, real population, int n_days,
                    int n_ahead) {
  vector[rows(past)] caught = past[ : , 2];
  vector[n_days] rt = reproduction_numbers(past, head(imported, rows(past)), generation, n_days);
  real susceptible = fmax(population - sum(tail(caught, n_days)), 1e-9);
  vector[2 * n_ahead] future = future_rng(caught, imported, generation, rt, volatility, momentum,
                                          noise, rules, season, planned, projected, knot_days,
                                          susceptible, n_ahead);
  return append_row(append_row(rt, head(future, n_ahead)),
                    append_row(caught, tail(future, n_ahead)));
}
