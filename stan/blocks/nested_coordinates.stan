// The parameters on their unconstrained scales, by the maps in nested.stan, with the log Jacobian.
vector[rows(centre)] free = standardised;
real coordinates_jacobian = 0;
if (mapped) {
  // The hyperparameters are normal, and each region's follow the common ones.
  int n_hyper = n_common + n_local * n_regions, n_all = n_own * n_regions;
  matrix[n_regions, n_local] by_region = to_matrix(segment(standardised, n_common + 1, n_local * n_regions),
                                                   n_regions, n_local);
  matrix[n_local * n_regions, n_local] repeated;
  for (k in 1 : n_local) {
    repeated[((k - 1) * n_regions + 1) : (k * n_regions)] = by_region;
  }
  vector[n_hyper] moved = hyper_slopes * head(standardised, n_common)
                          + append_row(zeros_vector(n_common), rows_dot_product(region_slopes, repeated));
  vector[n_hyper] was = head(centre, n_hyper), now = was + moved;

  // The lasting parameters, given the momentum and the volatility
  vector[3] changes = step_weights(now[momentum_at], now[volatility_at])
                      - step_weights(was[momentum_at], was[volatility_at]);
  vector[n_lasting + 1] above = lasting_moves(segment(standardised, n_hyper + 1, n_lasting), changes,
                                              lasting_directions, lasting_precisions, lasting_pulls);
  vector[n_lasting] lasting = head(above, n_lasting);

  // The dates' noise, given those
  matrix[n_dates, 1] by_date = to_matrix(segment(standardised, n_hyper + n_lasting + 1, n_dates));
  matrix[1, 1] quieter = rep_matrix(exp(-2 * moved[common_noise_at]), 1, 1);
  vector[n_dates + 1] between = own_moves(by_date, lasting, quieter, rep_matrix(1, n_dates, 1),
                                          {0, n_dates}, date_maps, date_held, date_pulls);
  vector[n_lasting + n_dates] given = append_row(lasting, head(between, n_dates));

  // The regions' own parameters, given all the others
  real steadier = square(process_noise_scale(log1p_exp(was[transmission_noise_at]), 1)
                         / process_noise_scale(log1p_exp(now[transmission_noise_at]), 1));
  matrix[n_scales, n_regions] tightening
      = append_row(rep_matrix(append_row(exp(-2 * moved[spreads_at]), steadier), n_regions),
                   exp(-2 * moved[log_departure_sds_at])');
  matrix[n_regions, n_signals] noisier = to_matrix(expm1(2 * moved[log_stream_noise_at]), n_regions,
                                                   n_signals);
  matrix[n_own, n_regions] blurring = 1 + own_noisy[1] .* rep_matrix(noisier[ : , 1]', n_own);
  for (s in 2 : n_signals) {
    blurring += own_noisy[s] .* rep_matrix(noisier[ : , s]', n_own);
  }
  matrix[n_own, n_regions] own_normals = to_matrix(tail(standardised, n_all), n_own, n_regions);
  vector[n_all + 1] below = own_moves(own_normals, given, tightening, blurring, level_ends, own_maps,
                                      own_held, own_pulls);

  free = centre + append_row(append_row(moved, given), head(below, n_all));
  if (n_effects) {
    vector[n_effects] effect_moves = effect_root * tail(lasting, n_effects);
    free += bends * to_vector(effect_moves * effect_moves');
  }
  coordinates_jacobian = above[n_lasting + 1] + between[n_dates + 1] + below[n_all + 1];
}
