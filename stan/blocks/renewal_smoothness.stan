real smoothness = sum(inv_logit(logit_smoothness));
vector[2] persistence = persistence_of(smoothness, momentum, gradual);
vector[n_knots - 2] step_scales = surprise_scales(volatility, smoothness, persistence,
                                                  steady_volatility, n_knots - 2);
