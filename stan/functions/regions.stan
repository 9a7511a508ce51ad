// Transmission and reports in many regions at once.
// Needs delay.stan, observation.stan, steps.stan and future.stan.

/** `delayed` for each column, on its last n days. */
matrix each_delayed(matrix values, data vector weights, int n) {
  int days = rows(values);
  vector[rows(weights) + num_elements(values)] lined_up = append_row(zeros_vector(rows(weights)),
                                                                     to_vector(values));
  matrix[days, cols(values)] due = to_matrix(delayed(lined_up, weights, num_elements(values)), days,
                                             cols(values));
  return due[(days - n + 1) : days];
}

/**
 * What covariates add to log R_t, by day (rows) and region.
 *
 * @param covariates A column for each, with every day of one region and then of the next
 * @param effects By covariate (rows) and region
 */
matrix covariate_terms(data matrix covariates, matrix effects, int n_days) {
  matrix[n_days, cols(effects)] terms = rep_matrix(0, n_days, cols(effects));
  for (k in 1 : rows(effects)) {
    terms += to_matrix(covariates[ : , k], n_days, cols(effects)) .* rep_matrix(effects[k], n_days);
  }
  return terms;
}

/** `weekday_effects` by region (columns). */
matrix weekly_patterns(data array[] matrix contrasts, matrix values) {
  matrix[7, cols(values)] patterns;
  for (r in 1 : cols(values)) {
    vector[rows(values)] own = values[ : , r];
    patterns[ : , r] = weekday_effects(contrasts[r], own);
  }
  return patterns;
}

/** What is reported on each day, region after region, with the noise at these places after a 0. */
vector with_common_noise(matrix expected, vector noise, data array[] int places) {
  vector[1 + rows(noise)] factors = append_row(1, exp(noise));
  return to_vector(expected) .* factors[places];
}

/** A random walk of logs from zero, whose steps have these sds and leave the mean as it was. */
real fair_walk_lpdf(vector values, vector sds) {
  return random_walk_lpdf(values + cumulative_sum(square(sds)) / 2 | sds);
}

/**
 * Smooth departures around zero, less a constant.
 *
 * @param values By knot (rows) and region
 * @param root Turns a departure of unit sd into independent standard scores
 * @param log_sds Of each region's departure
 */
real departures_lpdf(matrix values, data matrix root, vector log_sds) {
  row_vector[cols(values)] squares = columns_dot_self(root * values);
  return -0.5 * squares * exp(-2 * log_sds) - rows(values) * sum(log_sds);
}

/**
 * Log infections by day (rows) and region, if each has the R_t of the shared ones, times what its
 * covariates give on the last n days. It is the renewal equation, for all regions at once.
 *
 * @param shared Log infections, from at least as long before as the generation time's weights
 * @param covariates, effects As covariate_terms takes them
 */
matrix affected(vector shared, data matrix covariates, matrix effects, data vector generation, int n) {
  if (rows(effects) == 0) {
    return rep_matrix(shared, cols(effects));
  }
  int before = rows(shared) - n, lags = rows(generation) - 1;
  vector[rows(shared)] infections = exp(shared);
  vector[n] rt = tail(infections, n) ./ delayed(infections, generation, n);
  matrix[cols(effects), n] own = (rep_matrix(rt, cols(effects))
                                  .* exp(covariate_terms(covariates, effects, n)))';
  // Cases also infect others on their own day, which the divisor allows for.
  matrix[cols(effects), n] rates = own ./ fmax(1 - own * generation[1], 0.01);
  vector[lags] weights = reverse(tail(generation, lags));
  matrix[cols(effects), before + n] local = rep_matrix(infections', cols(effects));
  for (day in 1 : n) {
    int today = before + day;
    local[ : , today] = rates[ : , day] .* (local[ : , (today - lags) : (today - 1)] * weights);
  }
  return log(local');
}

/** Each column, moved up or down to have its value in `first` on the day that `marks` has a 1. */
matrix starting_at(matrix logs, row_vector first, data matrix marks) {
  return logs + rep_matrix(first - columns_dot_product(logs, marks), rows(logs));
}

/**
 * By region (columns), `renewed` over the coming days. All have one draw of the rules, and
 * most of their drift in common.
 *
 * @param past, imported, rt, susceptible As `renewed` takes them, for each region
 * @param own What each region's covariates add to its log R_t on each day
 * @param apart The share of the drift's variance that is each region's own
 * @param change, scale Of the shared path, as projected_changes_rng takes them
 */
matrix regions_ahead_rng(matrix past, data matrix imported, data vector generation, row_vector rt,
                         matrix own, vector apart, real change, real scale, real momentum,
                         real noise, data matrix rules, int projected, int knot_days,
                         vector susceptible) {
  int n = rows(own);
  row_vector[3] rates = rules[1] .* exp(rules[2] .* normal_scores_rng(3)');
  vector[n] together = zeros_vector(n), common = normal_scores_rng(n);
  if (projected) {
    together += projected_changes_rng(change, scale, momentum, knot_days, n);
  }
  matrix[2 * n, cols(own)] ahead;
  for (r in 1 : cols(own)) {
    vector[rows(past)] caught = past[ : , r];
    vector[rows(imported)] arriving = imported[ : , r];
    vector[n] drift = sqrt(1 - apart[r]) * common + sqrt(apart[r]) * normal_scores_rng(n);
    vector[n] moves = together + own[ : , r] + rates[3] * drift;
    vector[n] luck = normal_scores_rng(n);
    ahead[ : , r] = renewed(caught, arriving, generation, rt[r], moves, luck, noise, rates[1],
                            rates[2], susceptible[r]);
  }
  return ahead;
}
