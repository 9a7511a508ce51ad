// Coordinates for regions that share unknowns. Each map is one to one, so none can change the
// posterior. They come from a Gaussian approximation, and each returns moves from its centre,
// followed by the log Jacobian.

/**
 * The shared path and the effects, given the volatility and momentum of the steps.
 *
 * @param changes How far each of 1, momentum and its square, over the volatility's square, has moved
 * @param directions Of unit variance at the centre, by column
 * @param precisions, pulls What each change adds to a direction's precision, and to its slope
 */
vector lasting_moves(vector scores, vector changes, data matrix directions, data matrix precisions,
                    data matrix pulls) {
  vector[rows(scores)] precision = 1 + precisions * changes;
  return append_row(directions * (scores ./ sqrt(precision) - pulls * changes ./ precision),
                    -0.5 * sum(log(precision)));
}

/**
 * The regions' own unknowns, one region after another. They come in levels, each with one scale in
 * its prior, and each given the shared unknowns and the levels before it. The dates'
 * common noise is such a level too, of one region.
 *
 * @param scores By unknown (rows) and region
 * @param shared The moves of the shared unknowns
 * @param tightening By level and region, the prior's precision over that at the centre
 * @param noisier Each region's squared overdispersion over that at the centre, less 1
 * @param ends The last unknown of each level, after a zero
 * @param maps By region, a row for each direction. In the columns of its own level stand the
 *             directions, and in earlier ones (the shared first) their precision with those.
 * @param held The part of each direction's precision that is its prior's
 * @param noisy The part of the rest that overdispersion limits
 * @param pulls The slope of the prior along each direction, at the centre
 */
vector own_moves(matrix scores, vector shared, matrix tightening, row_vector noisier,
                 data array[] int ends, data array[] matrix maps, data matrix held,
                 data matrix noisy, data matrix pulls) {
  int n = cols(scores), n_shared = rows(shared);
  matrix[n_shared + rows(scores), n] moves = append_row(rep_matrix(shared, n), scores);
  real log_jacobian = 0;
  for (level in 1 : rows(tightening)) {
    int first = ends[level] + 1, last = ends[level + 1], before = n_shared + ends[level];
    int width = ends[level + 1] - ends[level];
    matrix[width, n] pushes;
    for (r in 1 : n) {
      pushes[ : , r] = maps[r, first : last, 1 : before] * moves[1 : before, r];
    }
    matrix[width, n] tight = rep_matrix(tightening[level], width);
    matrix[width, n] sharp = inv(1 + noisy[first : last] .* rep_matrix(noisier, width));
    matrix[width, n] precision = sharp + held[first : last] .* (tight - sharp);
    matrix[width, n] along = ((sharp - tight) .* pulls[first : last] - sharp .* pushes) ./ precision
                             + scores[first : last] ./ sqrt(precision);
    for (r in 1 : n) {
      moves[(before + 1) : (before + width), r]
          = maps[r, first : last, (before + 1) : (before + width)] * along[ : , r];
    }
    log_jacobian -= 0.5 * sum(log(precision));
  }
  return append_row(to_vector(moves[(n_shared + 1) : (n_shared + rows(scores))]), log_jacobian);
}
