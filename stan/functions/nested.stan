// Coordinates for regions that share parameters. Each map is one to one, so none can change the
// posterior. They come from a Gaussian approximation, and each returns moves from its centre,
// followed by the log Jacobian.

/** What mixes the three parts of the steps' precision, from the free momentum and volatility. */
vector step_weights(real free_momentum, real log_volatility) {
  real lasting = Phi(free_momentum);
  return [1, lasting, square(lasting)]' * exp(-2 * log_volatility);
}

/**
 * The shared path and the effects, given the volatility and momentum of the steps.
 *
 * @param changes How far the step_weights have moved
 * @param directions Of unit variance at the centre, by column
 * @param precisions, pulls What each change adds to a direction's precision, and to its slope
 */
vector lasting_moves(vector standardised, vector changes, data matrix directions, data matrix precisions,
                    data matrix pulls) {
  vector[rows(standardised)] precision = 1 + precisions * changes;
  return append_row(directions * (standardised ./ sqrt(precision) - pulls * changes ./ precision),
                    -0.5 * sum(log(precision)));
}

/**
 * The regions' own parameters, one region after another. They come in levels, each with one scale in
 * its prior, and each given the shared parameters and the levels before it. The dates'
 * common noise is such a level too, of one region.
 *
 * @param standardised By parameter (rows) and region
 * @param shared The moves of the shared parameters
 * @param tightening By level and region, the prior's precision over that at the centre
 * @param blurring By direction and region, the data's precision at the centre over that now
 * @param ends The last parameter of each level, after a zero
 * @param maps By region, a row for each direction. In the columns of its own level stand the
 *             directions, and in earlier ones (the shared first) their precision with those.
 * @param held The part of each direction's precision that is its prior's
 * @param pulls The slope of the prior along each direction, at the centre
 */
vector own_moves(matrix standardised, vector shared, matrix tightening, matrix blurring,
                 data array[] int ends, data array[] matrix maps, data matrix held,
                 data matrix pulls) {
  int n = cols(standardised), n_shared = rows(shared);
  matrix[n_shared + rows(standardised), n] moves = append_row(rep_matrix(shared, n), standardised);
  real log_jacobian = 0;
  for (level in 1 : rows(tightening)) {
    int first = ends[level] + 1, last = ends[level + 1], before = n_shared + ends[level];
    int width = ends[level + 1] - ends[level];
    matrix[width, n] pushes;
    for (r in 1 : n) {
      pushes[ : , r] = maps[r, first : last, 1 : before] * moves[1 : before, r];
    }
    matrix[width, n] tight = rep_matrix(tightening[level], width);
    matrix[width, n] sharp = inv(blurring[first : last]);
    matrix[width, n] precision = sharp + held[first : last] .* (tight - sharp);
    matrix[width, n] along = ((sharp - tight) .* pulls[first : last] - sharp .* pushes) ./ precision
                             + standardised[first : last] ./ sqrt(precision);
    for (r in 1 : n) {
      moves[(before + 1) : (before + width), r]
          = maps[r, first : last, (before + 1) : (before + width)] * along[ : , r];
    }
    log_jacobian -= 0.5 * sum(log(precision));
  }
  return append_row(to_vector(moves[(n_shared + 1) : (n_shared + rows(standardised))]), log_jacobian);
}
