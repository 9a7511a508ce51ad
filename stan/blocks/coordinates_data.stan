// The arguments of from_standardised, and their sizes.
int<lower=0> n_parameters;
int<lower=0, upper=1> anchored; // whether heavy_tailed_lpdf has anchors, as the approximation needs
int<lower=0> n_hyper;
int<lower=0> n_bends;
int<lower=0> n_blocks;
int<lower=0> block_width;
int<lower=0> n_taken;
vector[n_bends] bends;
vector[n_parameters] centre;
matrix[n_parameters, n_hyper * (n_bends + 1)] drift;
matrix[n_hyper, n_bends + 1] own_slopes;
matrix[n_parameters - n_hyper, n_hyper * (n_bends + 1) + 1] stretch;
vector[n_parameters - n_hyper] limits;
array[n_blocks] matrix[block_width, block_width + n_taken] blocks;
array[n_blocks, n_taken] int taken;
array[n_parameters] int order;
