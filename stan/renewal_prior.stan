// Draws from the prior of the renewal model.
functions {
  #include functions/banded.stan
}
data {
  #include blocks/renewal_data.stan
  #include blocks/renewal_report_data.stan
}
parameters {
  real unused; // stanli has no fixed-parameter mode
}
model {
  unused ~ std_normal();
}
generated quantities {
  real volatility = lognormal_rng(log_volatility_prior[1], log_volatility_prior[2]);
  real overdispersion = abs(normal_rng(0, overdispersion_sd));
  real transmission_noise = abs(normal_rng(0, transmission_noise_sd));
  real momentum = uniform_rng(0, 1);
  vector[n_shown] rt;
  vector[n_path_days] infections;
  vector[7] weekday_log_effect = zeros_vector(7);
  int generation_choice = categorical_rng(rep_vector(inv(n_generation_times), n_generation_times));
  if (n_effects > 0) {
    weekday_log_effect = weekday_contrasts
                         * to_vector(normal_rng(zeros_vector(n_effects), weekday_sd));
  }
  {
    vector[n_shocks] jolts = transmission_noise * to_vector(normal_rng(zeros_vector(n_shocks), 1));
    vector[n_knots + n_future_knots] changes;
    changes[1] = 0;
    changes[2] = normal_rng(initial_growth_prior[1], initial_growth_prior[2]);
    for (k in 3 : (n_knots + n_future_knots)) {
      changes[k] = student_t_rng(tail_degrees, (k > 3) * momentum * changes[k - 1], volatility);
    }
    vector[n_knots + n_future_knots] trend_knots
        = normal_rng(initial_level_prior[1], initial_level_prior[2])
          + knot_days * cumulative_sum(cumulative_sum(changes));
    vector[n_knots + n_future_knots] path_knots = trend_knots;
    path_knots[1 : n_knots] += cumulative_sum(shock_sds .* jolts[shock_of_knot]);
    #include blocks/renewal_rt.stan
  }
}
