// Transmission in many regions at once. Needs delay.stan, steps.stan and future.stan.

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

/** What is due by day and stream, times the noise at these places among a zero and the dates'. */
matrix with_common_noise(matrix due, vector noise, data array[] int places) {
  vector[1 + rows(noise)] factors = append_row(1, exp(noise));
  return due .* to_matrix(factors[places], rows(due), cols(due));
}

/** In each column, a random walk of logs from zero whose steps have these sds and keep the mean. */
real fair_walks_lpdf(matrix values, matrix sds) {
  matrix[rows(values), cols(values)] before = append_row(zeros_row_vector(cols(values)),
                                                         values[1 : (rows(values) - 1)]);
  return normal_lpdf(to_vector(values) | to_vector(before - square(sds) / 2), to_vector(sds));
}

/**
 * Smooth departures around zero, less a constant.
 *
 * @param values By knot (rows) and region
 * @param root Turns a departure of unit sd into independent standard normals
 * @param log_sds Of each region's departure
 */
real departures_lpdf(matrix values, data matrix root, vector log_sds) {
  row_vector[cols(values)] squares = columns_dot_self(root * values);
  return -0.5 * squares * exp(-2 * log_sds) - rows(values) * sum(log_sds);
}

/** Each column, moved up or down to have its value in `first` on the day that `marks` has a 1. */
matrix starting_at(matrix logs, row_vector first, data matrix marks) {
  return logs + rep_matrix(first - columns_dot_product(logs, marks), rows(logs));
}

/**
 * The renewal equation in all regions (columns) at once, on the last days of `start`.
 *
 * @param start Local infections by day, of which the days before those are kept
 * @param rt By day and region
 * @param pressure The imported infections that are infectious on those days
 */
matrix renewed_regions(matrix start, matrix rt, matrix pressure, data vector generation) {
  int before = rows(start) - rows(rt), lags = rows(generation) - 1;
  // Cases also infect others on their own day, which the divisor allows for.
  matrix[cols(rt), rows(rt)] rates = (rt ./ fmax(1 - rt * generation[1], 0.01))';
  vector[lags] weights = reverse(tail(generation, lags));
  matrix[cols(rt), rows(start)] local = start';
  for (day in 1 : rows(rt)) {
    int today = before + day;
    vector[cols(rt)] sources = local[ : , (today - lags) : (today - 1)] * weights;
    if (rows(pressure) > 0) {
      sources += pressure[day]';
    }
    local[ : , today] = rates[ : , day] .* sources;
  }
  return local';
}

/**
 * Log local infections by day (rows) and region. Each region has the R_t of the shared infections,
 * times what its covariates give on the last n days, and then its own logs are added.
 *
 * @param shared Log infections, from at least as long before as the generation time's weights
 * @param own What each region's departure and process noise add
 * @param first, marks As starting_at takes them
 * @param covariates, effects As covariate_terms takes them
 * @param imports_renewed Whether there are imported infections. The covariates then multiply the R_t
 *        that each region would have without them, since imports alone can keep its cases up.
 */
matrix regional_logs(vector shared, matrix own, row_vector first, data matrix marks,
                     data matrix covariates, matrix effects, data vector generation,
                     data matrix imported, int imports_renewed, int n) {
  int regions = cols(own);
  if (rows(effects) == 0) {
    return starting_at(rep_matrix(shared, regions) + own, first, marks);
  }
  matrix[n, regions] factors = exp(covariate_terms(covariates, effects, n));
  if (imports_renewed) {
    matrix[rows(own), regions] alone = exp(starting_at(rep_matrix(shared, regions) + own, first, marks));
    matrix[n, regions] pressure = each_delayed(imported[1 : rows(own)], generation, n);
    matrix[n, regions] own_rt = factors .* alone[(rows(own) - n + 1) : rows(own)]
                                ./ (each_delayed(alone, generation, n) + pressure);
    return log(renewed_regions(alone, own_rt, pressure, generation));
  }
  vector[rows(shared)] together = exp(shared);
  vector[n] usual_rt = tail(together, n) ./ delayed(together, generation, n);
  matrix[rows(own), regions] alike = rep_matrix(together, regions);
  matrix[n, regions] regional_rt = rep_matrix(usual_rt, regions) .* factors;
  matrix[rows(own), regions] affected = renewed_regions(alike, regional_rt, rep_matrix(0, 0, regions),
                                                        generation);
  return starting_at(log(affected) + own, first, marks);
}

/** The infections of a typical region by day: those with the weighted mean of the `log_level`s. */
vector typical_region(matrix infections, data vector weights) {
  real added = exp(log_level(0));
  return fmax(exp(log(infections + added) * weights) - added, 1e-9);
}

/**
 * By region (columns), `renewed` over the coming days. Each follows a typical region's changes in
 * log R_t. Its departure from that fades, drifts, and is pulled to keep its usual share.
 *
 * @param past, imported, rt, susceptible As `renewed` takes them, for each region
 * @param typical That region's R_t and then its infections, each from the last day of the past
 * @param own What each region's covariates add to its log R_t on each day, beside the typical one's
 * @param usual By region: whether it has a usual `log_level` over the typical one's, and that
 * @param rules The medians (first row) and log sds of the fading, the drift and the pull
 * @param departure_sds Of each region's log R_t in the past
 */
matrix regions_ahead_rng(matrix past, data matrix imported, data vector generation, row_vector rt,
                         vector typical, matrix own, data matrix usual, data matrix rules,
                         vector departure_sds, real noise, vector susceptible) {
  int n = rows(own);
  vector[n + 1] shared = log(head(typical, n + 1));
  vector[n] levels = log(segment(typical, n + 2, n) + exp(log_level(0)));
  matrix[2 * n, cols(own)] ahead;
  for (r in 1 : cols(own)) {
    row_vector[3] rates = rules[1] .* exp(rules[2] .* standard_normals_rng(3)');
    // The drift's variance lies midway between the rule's, and that which keeps the region's sd.
    real drift = sqrt(square(rates[2]) / 2 + rules[1, 1] * square(departure_sds[r]));
    vector[rows(past)] caught = past[ : , r];
    vector[rows(imported)] arriving = imported[ : , r];
    vector[n] moves = tail(shared, n) - head(shared, n) + own[ : , r] + drift * standard_normals_rng(n);
    vector[n] pulls = rep_vector(rates[3] * usual[r, 1], n);
    vector[n] goals = head(shared, n) + pulls .* (levels + usual[r, 2]);
    vector[n] noise_draws = standard_normals_rng(n);
    ahead[ : , r] = renewed(caught, arriving, generation, rt[r], moves, noise_draws, noise, rates[1],
                            0, goals, pulls, susceptible[r]);
  }
  return ahead;
}
