// Reported counts from latent infections. Log infections are a smooth trend, whose growth rate
// takes heavy-tailed steps, plus the accumulated randomness of transmission.
functions {
  #include functions/banded.stan
  #include functions/reports.stan
  #include functions/whitening.stan
}
data {
  #include blocks/renewal_data.stan
  #include blocks/renewal_report_data.stan
}
transformed data {
  int n_directions = n_knots + n_effects;
  int n_skipped = n_path_days - n_shown - rows(delay_weights) + 1;
  int n_used = n_days + rows(delay_weights) - 1;
  matrix[n_used, path_width] used_weights = path_weights[(n_skipped + 1) : (n_skipped + n_used)];
}
parameters {
  vector[n_directions] scores;
  vector[n_shocks] shock_scores;
  real free_volatility;
  real free_overdispersion;
  real free_noise;
  real<lower=0, upper=1> momentum;
}
transformed parameters {
  real volatility = reference_volatility * exp(0.3 * free_volatility)
                    * momentum_discount(momentum) / momentum_discount(reference_momentum);
  real overdispersion = 1e-4 + overdispersion_unit
                               * log1p_exp(overdispersion_offset + free_overdispersion);
  real transmission_noise = 0.5 * transmission_noise_sd * log1p_exp(free_noise);
}
model {
  #include blocks/renewal_knots.stan
  vector[n_knots - 1] growth = (trend[2 : n_knots] - trend[1 : (n_knots - 1)]) / knot_days;
  vector[n_knots - 2] changes = growth[2 : (n_knots - 1)] - growth[1 : (n_knots - 2)];
  vector[n_used] local = exp(banded_product(used_weights, used_places, path));
  vector[n_days] daily = lagged_sum(local, delay_weights) .* exp(weekday_logs[weekdays]);

  target += normal_lpdf(log(volatility) | log_volatility_prior[1], log_volatility_prior[2]);
  target += normal_lpdf(overdispersion | 0, overdispersion_sd)
            + log_inv_logit(overdispersion_offset + free_overdispersion);
  target += normal_lpdf(transmission_noise | 0, transmission_noise_sd) + log_inv_logit(free_noise);
  trend[1] ~ normal(initial_level_prior[1], initial_level_prior[2]);
  growth[1] ~ normal(initial_growth_prior[1], initial_growth_prior[2]);
  changes ~ student_t(tail_degrees, momentum * append_row(0, changes[1 : (n_knots - 3)]),
                      volatility);
  shocks ~ std_normal();
  target += -0.5 * dot_self(weekday_logs / weekday_sd);
  target += -0.5 * (sum(log(precisions)) + sum(log(shock_precisions)));
  target += counts_log_likelihood(counts, banded_product(report_weights, report_places, daily),
                                  report_days / square(overdispersion));
}
generated quantities {
  vector[n_shown] rt;
  vector[n_path_days] infections;
  vector[7] weekday_log_effect;
  int generation_choice = categorical_rng(rep_vector(inv(n_generation_times), n_generation_times));
  {
    #include blocks/renewal_knots.stan
    vector[n_knots + n_future_knots] trend_knots = append_row(trend, zeros_vector(n_future_knots));
    vector[n_knots + n_future_knots] path_knots = append_row(path, zeros_vector(n_future_knots));
    for (k in (n_knots + 1) : (n_knots + n_future_knots)) {
      trend_knots[k] = 2 * trend_knots[k - 1] - trend_knots[k - 2]
                       + momentum * (trend_knots[k - 1] - 2 * trend_knots[k - 2]
                                     + trend_knots[k - 3])
                       + knot_days * student_t_rng(tail_degrees, 0, volatility);
      path_knots[k] = path_knots[k - 1] + trend_knots[k] - trend_knots[k - 1]
                      + transmission_noise * future_shock_sd * normal_rng(0, 1);
    }
    weekday_log_effect = weekday_logs;
    #include blocks/renewal_rt.stan
  }
}
