// Coordinates for the infectiousness of a day's cases. They change no posterior.

/**
 * The logs of variables that are roughly gamma with rate 1, in column 1, and the logs of their
 * slopes in the standardised values, in column 2.
 *
 * The log of a gamma variable with a small shape has a tail to the left that is 1 / shape long, and
 * a cliff to the right, and no step size suits both. Here the tail is drawn in exponentially, and
 * large values are on the scale of their square root, whose sd is always about 1 / 2.
 */
matrix gamma_coordinates(vector standardised, vector shapes) {
  vector[rows(shapes)] places = standardised + 2 * sqrt(shapes);
  vector[rows(shapes)] tails = exp(-places / 2);
  return append_col(2 * (asinh(places / 4) - tails), log(2 * inv_sqrt(16 + square(places)) + tails));
}
