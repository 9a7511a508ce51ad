// The parameters on their unconstrained scales, followed by the log Jacobian of the map.
vector[n_parameters + 1] free = from_standardised(standardised, bends, centre, drift, own_slopes,
                                                  stretch, limits, blocks, taken, order);
