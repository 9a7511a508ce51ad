// The arguments of the maps in nested.stan. Unless `mapped`, the parameters are taken as they are.
// They stand in five groups: hyperparameters that are common to the regions, hyperparameters of
// each region, shared ones that last, the noise of each date, and each region's own.
int<lower=0, upper=1> mapped;
int<lower=0, upper=1> anchored; // whether heavy_tailed_lpdf has anchors, as the approximation needs
int<lower=0> n_common;
int<lower=0> n_local; // of one region
int<lower=0> n_lasting;
int<lower=0> n_own; // of one region
vector[n_common + (n_local + n_own) * n_regions + n_lasting + n_dates] centre;
matrix[(n_common + n_local * n_regions) * mapped, n_common] hyper_slopes; // in the common ones
matrix[n_local * n_regions * mapped, n_local] region_slopes; // in a region's own
matrix[n_lasting * mapped, n_lasting] lasting_directions;
matrix[n_lasting * mapped, 3] lasting_precisions;
matrix[n_lasting * mapped, 3] lasting_pulls;
array[mapped] matrix[n_dates, n_lasting + n_dates] date_maps;
matrix[n_dates * mapped, 1] date_held;
matrix[n_dates * mapped, 1] date_pulls;
int<lower=2> n_scales; // of the priors of a region's own parameters, one for each level
array[n_scales - 2] int spreads_at; // the hyperparameters that are the logs of the first scales
array[n_scales + 1] int level_ends;
array[n_regions * mapped] matrix[n_own, n_lasting + n_dates + n_own] own_maps;
matrix[n_own * mapped, n_regions] own_held;
array[n_signals * mapped] matrix[n_own, n_regions] own_noisy;
matrix[n_own * mapped, n_regions] own_pulls;
matrix[n_effects * mapped, n_effects] effect_root; // standardises moves of the effects
matrix[rows(centre) * mapped, n_effects * n_effects] bends; // what their products add to the others
