// Coordinates for the infectiousness of a day's cases. They change no posterior.

/**
 * The logs of variables that are roughly gamma with rate 1, in column 1, and the logs of their
 * slopes in the standardised values, in column 2.
 *
 * The log of a gamma variable with a small shape has a tail to the left that is 1 / shape long, and
 * a cliff to the right. No step size suits both, so the tail is drawn in exponentially.
 */
matrix gamma_coordinates(vector standardised, vector shapes) {
  vector[rows(shapes)] scales = inv_sqrt(1 + shapes);
  vector[rows(shapes)] tails = 0.3 * square(scales) .* exp(-standardised);
  return append_col(log1p(shapes) + scales .* (standardised - tails), log(scales) + log1p(tails));
}
