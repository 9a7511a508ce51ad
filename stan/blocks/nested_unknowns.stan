// From `scores` to `unknowns` and `log_jacobian`, by the maps in nested.stan.
vector[rows(centre)] unknowns = scores;
real log_jacobian = 0;
if (mapped) {
  int n_top = n_hyper + 2 * n_regions, n_lasting = n_knots + n_effects, n_all = n_own * n_regions;
  matrix[n_regions, 2] pairs = to_matrix(segment(scores, n_hyper + 1, 2 * n_regions), n_regions, 2);
  vector[n_top] moved = hyper_slopes * head(scores, n_hyper)
                        + append_row(zeros_vector(n_hyper),
                                     rows_dot_product(region_slopes, append_row(pairs, pairs)));
  vector[4] usual = head(centre, 4), free = usual + head(moved, 4);
  vector[4] now = bounded(free, noise_sd), was = bounded(usual, noise_sd);

  vector[3] changes = [1, now[1], square(now[1])]' / square(now[2])
                      - [1, was[1], square(was[1])]' / square(was[2]);
  vector[n_lasting] lasting_scores = segment(scores, n_top + 1, n_lasting);
  vector[n_lasting + 1] above = lasting_moves(lasting_scores, changes, lasting_directions,
                                              lasting_precisions, lasting_pulls);
  vector[n_lasting] lasting = head(above, n_lasting);

  matrix[n_dates, 1] date_scores = to_matrix(segment(scores, n_top + n_lasting + 1, n_dates));
  matrix[1, 1] quieter = rep_matrix(exp(-2 * moved[6]), 1, 1);
  vector[n_dates + 1] between = own_moves(date_scores, lasting, quieter, zeros_row_vector(1),
                                          {0, n_dates}, date_maps, date_held, date_held, date_pulls);
  vector[n_lasting + n_dates] given = append_row(lasting, head(between, n_dates));

  real steadier = square(chance_scale(was[4], noise_sd) / chance_scale(now[4], noise_sd));
  matrix[n_varying + 2, n_regions] tightening
      = append_row(rep_matrix(append_row(exp(-2 * segment(moved, 7, n_varying)), steadier), n_regions),
                   exp(-2 * segment(moved, n_hyper + 1, n_regions))');
  row_vector[n_regions] noisier = expm1(2 * tail(moved, n_regions))';
  matrix[n_own, n_regions] own_scores = to_matrix(tail(scores, n_all), n_own, n_regions);
  vector[n_all + 1] below = own_moves(own_scores, given, tightening, noisier, level_ends, own_maps,
                                      own_held, own_noisy, own_pulls);

  unknowns = centre + append_row(append_row(moved, given), head(below, n_all));
  if (n_effects) {
    vector[n_effects] effect_scores = effect_root * tail(lasting, n_effects);
    unknowns += bends * to_vector(effect_scores * effect_scores');
  }
  log_jacobian = above[n_lasting + 1] + between[n_dates + 1] + below[n_all + 1];
}
