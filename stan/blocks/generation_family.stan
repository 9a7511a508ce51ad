// The generation interval's family, as r0_of takes it.
int<lower=1, upper=4> family;
int<lower=0> n_weights;
vector<lower=0>[n_weights] weights;
