// R0 = 1 / E[exp(-growth * G)] for a generation interval G (Wallinga and Lipsitch 2007).
// Each function returns log R0, and -inf where the expectation does not exist. The integrals use
// the trapezoid rule around the integrand's mode, whose error falls exponentially with the nodes.

real gamma_log_r0(real growth, real mean_days, real sd_days) {
  real shape = inv_square(fmax(sd_days / mean_days, 1e-5));
  return shape * log1p(fmax(growth * mean_days / shape, -1));
}

/** One over the shape of the Weibull with this sd over mean, by Newton's method on logarithms. */
real weibull_inverse_shape(real variation) {
  real wanted = log1p(square(fmax(variation, 1e-5)));
  real inverse = sqrt(wanted / 1.645);
  for (pass in 1 : 6) {
    real reached = lgamma(1 + 2 * inverse) - 2 * lgamma(1 + inverse);
    real elasticity = 2 * inverse * (digamma(1 + 2 * inverse) - digamma(1 + inverse)) / reached;
    inverse *= pow(wanted / reached, 1 / elasticity);
  }
  return inverse;
}

/** With G = scale * exp(u / shape), u has the density exp(u - exp(u)). */
real weibull_log_r0(real growth, real mean_days, real sd_days) {
  real power = weibull_inverse_shape(sd_days / mean_days);
  real exists = growth >= 0 ? 1.0 : (power < 1 ? 1.0 : 0.0);
  real tilt = exists * growth * mean_days / tgamma(1 + power);
  real rising = fmax(tilt, 0) * power;
  real falling = fmax(-tilt, 0) * power;
  real top = 0;
  for (pass in 1 : 12) {
    real left = exp(top) + rising * exp(power * top);
    real right = 1 + falling * exp(power * top);
    top -= log(left / right)
           / ((exp(top) + power * rising * exp(power * top)) / left - power * (right - 1) / right);
    top = fmin(top, 600);
  }
  // The curvature at the mode, in a form that stays positive where the mode lies beyond that cap.
  real width = inv_sqrt(power + (1 - power) * exp(top));
  // The left tail is only exponential, so the nodes spread out there.
  vector[161] ticks = linspaced_vector(161, -4.5, 19.5);
  vector[161] nodes = top + 0.5 * width * (ticks + 1 - exp(-ticks));
  vector[161] heights = nodes - exp(nodes) - tilt * exp(power * nodes) + log1p_exp(-ticks);
  return log(exists) - log_sum_exp(heights) - log(0.075 * width);
}

/** With G = median * exp(log_sd * z), z is standard normal. */
real lognormal_log_r0(real growth, real mean_days, real sd_days) {
  real log_var = log1p(square(sd_days / mean_days));
  real pull = fmax(growth, 0) * mean_days * exp(-0.5 * log_var);
  real lambert = log1p(pull * log_var);
  for (pass in 1 : 8) {
    lambert -= (lambert - pull * log_var * exp(-lambert)) / (1 + lambert);
  }
  real spacing = 0.2 * inv_sqrt(1 + lambert);
  vector[121] scores = spacing * linspaced_vector(121, -80, 40)
                       - lambert * inv_sqrt(fmax(log_var, 1e-300));
  vector[121] heights = -0.5 * square(scores) - pull * exp(sqrt(log_var) * scores);
  return log(growth >= 0) - log_sum_exp(heights) - log(spacing / sqrt(2 * pi()));
}

/** R0 for family 1 (gamma), 2 (Weibull), 3 (lognormal) or 4 (weights from day 0 on). */
real r0_of(data int family, data vector weights, real growth, real mean_days, real sd_days) {
  if (family == 1) {
    return exp(gamma_log_r0(growth, mean_days, sd_days));
  } else if (family == 2) {
    return exp(weibull_log_r0(growth, mean_days, sd_days));
  } else if (family == 3) {
    return exp(lognormal_log_r0(growth, mean_days, sd_days));
  }
  return inv(dot_product(weights,
                         exp(-growth * linspaced_vector(rows(weights), 0, rows(weights) - 1))));
}
