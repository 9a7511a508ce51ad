// From the sampling coordinates to the knots of the path and of its trend, and the weekday pattern.
real data_gain = (1 + typical_count * square(reference_overdispersion))
                 / (1 + typical_count * square(overdispersion));
vector[n_directions] prior_precisions = prior_term(smooth_precisions, momentum, volatility);
vector[n_directions] precisions = data_gain * data_precisions + prior_precisions;
real shock_gain = sqrt(data_gain) * exp(-0.3 * free_volatility);
vector[n_shocks] shock_precisions = 1 + square(transmission_noise) * shock_gain * shock_information;
vector[n_shocks] shocks = transmission_noise * shock_gain * shock_pulls ./ shock_precisions
                          + shock_scores .* inv_sqrt(shock_precisions);
vector[n_directions] pulls = data_gain * data_pulls - prior_term(smooth_pulls, momentum, volatility)
                             + prior_precisions
                               .* (shock_directions * (transmission_noise * shocks));
vector[n_directions] whole = reference
                             + directions * (pulls ./ precisions + scores .* inv_sqrt(precisions));
vector[n_shocks] jolts = shock_rotation * (transmission_noise * shocks);
vector[n_knots] path = whole[1 : n_knots];
vector[n_knots] trend = path - cumulative_sum(shock_sds .* jolts[shock_of_knot]);
vector[7] weekday_logs = zeros_vector(7);
if (n_effects > 0) {
  weekday_logs = weekday_contrasts * whole[(n_knots + 1) : n_directions];
}
