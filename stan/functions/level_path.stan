// A draw of the local-level model's path, from the distribution that Carter and Kohn's forward
// filtering and backward sampling draws from. The days are integrated out in another order: every
// second day at once, then every second one of the rest, and so on (cyclic reduction). stanli pays
// by the operation, so that is several times faster than going from day to day.

/** The values of the kept days (row 1), each with its shares of those of its neighbours (row 2). */
vector handed_on(matrix pairs, vector before, vector after) {
  vector[cols(pairs)] out = pairs[2]';
  return pairs[1]' + before .* out + append_row(0, head(after .* out, cols(pairs) - 1));
}

/**
 * The posterior of a Gaussian random walk with noisy observations, from standard normal values.
 * Only positive terms are added to the precisions, so it is accurate however stiff the walk is.
 *
 * @param precisions Of each day's observation; 0 where there is none
 * @param pulls Each observation times its precision
 * @param link The precision of a step
 * @param normals One for each day and one more for each round; zeros give the mean. There must be
 *        enough rounds to halve the days down to one.
 */
vector walk_from_normals(vector precisions, vector pulls, real link, vector normals) {
  int n_days = rows(precisions);
  int n_rounds = rows(normals) - n_days;
  // The days that are left, then one that is linked to no other and makes an odd number even.
  vector[n_days + 1] left_precisions = append_row(precisions, 1);
  vector[n_days + 1] left_pulls = append_row(pulls, 0);
  vector[n_days + 1] links = append_row(rep_vector(link, n_days - 1), zeros_vector(2));
  // A day that is integrated out is its shares of its two neighbours, plus a shift.
  vector[rows(normals)] befores, afters, shifts;
  array[n_rounds] int sizes;
  int n_left = n_days;
  int done = 0;
  for (turn in 1 : n_rounds) {
    int n = (n_left + 1) %/% 2;
    matrix[2, n] precision = to_matrix(head(left_precisions, 2 * n), 2, n);
    matrix[2, n] pull = to_matrix(head(left_pulls, 2 * n), 2, n);
    matrix[2, n] linked = to_matrix(head(links, 2 * n), 2, n);
    vector[n] variance = inv(precision[2] + linked[1] + linked[2])';
    vector[n] before = linked[1]' .* variance;
    vector[n] after = linked[2]' .* variance;
    befores[(done + 1) : (done + n)] = before;
    afters[(done + 1) : (done + n)] = after;
    shifts[(done + 1) : (done + n)] = pull[2]' .* variance + segment(normals, done + 1, n) .* sqrt(variance);
    left_precisions[1 : (n + 1)] = append_row(handed_on(precision, before, after), 1);
    left_pulls[1 : (n + 1)] = append_row(handed_on(pull, before, after), 0);
    links[1 : (n + 1)] = append_row(before .* linked[2]', 0);
    sizes[n_rounds + 1 - turn] = n;
    n_left = n;
    done += n;
  }
  // The first day is left. The others follow in reverse order, each given its neighbours.
  vector[n_days + 1] path = zeros_vector(n_days + 1);
  path[1] = left_pulls[1] / left_precisions[1] + normals[done + 1] / sqrt(left_precisions[1]);
  for (n in sizes) {
    done -= n;
    vector[n] kept = head(path, n);
    vector[n] between = segment(befores, done + 1, n) .* kept
                        + segment(afters, done + 1, n) .* segment(path, 2, n)
                        + segment(shifts, done + 1, n);
    path[1 : (2 * n)] = to_vector(append_row(kept', between'));
  }
  return head(path, n_days);
}

/**
 * One path of levels from its posterior, in the model that kalman.stan describes.
 *
 * @param n_rounds At least the base-2 logarithm of the number of days
 */
vector level_path_rng(vector growth, vector weights, real noise_var, real step_var,
                      real start_mean, real start_sd, int n_rounds) {
  int n = rows(growth);
  // The prior of the first day's level counts as one more observation of it.
  vector[n] prior = append_row(inv(square(start_sd) + step_var), zeros_vector(n - 1));
  vector[n] precisions = weights / noise_var;
  vector[n + n_rounds] normals = to_vector(normal_rng(zeros_vector(n + n_rounds), 1));
  // The variance of a step may have underflowed to 0.
  return walk_from_normals(precisions + prior, precisions .* growth + prior * start_mean,
                           inv(fmax(step_var, 1e-200)), normals);
}
