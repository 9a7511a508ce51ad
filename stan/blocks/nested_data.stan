// The arguments of the maps in nested.stan. Unless `mapped`, the unknowns are the scores.
int<lower=0, upper=1> mapped;
int<lower=0> n_own; // unknowns of each region, besides its two hyperparameters
vector[6 + n_varying + (2 + n_own) * n_regions + n_knots + n_effects + n_dates] centre;
matrix[(6 + n_varying + 2 * n_regions) * mapped, 6 + n_varying] hyper_slopes; // in the common scores
matrix[2 * n_regions * mapped, 2] region_slopes; // in a region's own two
matrix[(n_knots + n_effects) * mapped, n_knots + n_effects] lasting_directions;
matrix[(n_knots + n_effects) * mapped, 3] lasting_precisions;
matrix[(n_knots + n_effects) * mapped, 3] lasting_pulls;
array[mapped] matrix[n_dates, n_knots + n_effects + n_dates] date_maps;
matrix[n_dates * mapped, 1] date_held;
matrix[n_dates * mapped, 1] date_pulls;
array[n_varying + 3] int level_ends;
array[n_regions * mapped] matrix[n_own, n_knots + n_effects + n_dates + n_own] own_maps;
matrix[n_own * mapped, n_regions] own_held;
matrix[n_own * mapped, n_regions] own_noisy;
matrix[n_own * mapped, n_regions] own_pulls;
matrix[n_effects * mapped, n_effects] effect_root; // turns moves of the effects into scores
matrix[rows(centre) * mapped, n_effects * n_effects] bends; // what their products add to the others
