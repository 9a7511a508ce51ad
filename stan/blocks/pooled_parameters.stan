// The parameters by name. Both the model and the generated quantities include this, because CmdStan
// gives no transformed parameters when it generates from the draws of an approximation.
vector[4] hyper = bounded(head(unknowns, 4), noise_sd);
real log_departure = unknowns[5], common_noise = exp(unknowns[6]);
vector[n_varying] log_effect_spreads = segment(unknowns, 7, n_varying);
vector[n_regions] log_departure_sds = segment(unknowns, n_hyper + 1, n_regions);
vector[n_regions] log_overdispersions = segment(unknowns, n_hyper + n_regions + 1, n_regions);
vector[n_knots] path = segment(unknowns, path_start, n_knots);
vector[n_effects] effect = segment(unknowns, path_start + n_knots, n_effects);
vector[n_dates] date_noise = segment(unknowns, path_start + n_knots + n_effects, n_dates);
matrix[n_own, n_regions] own = to_matrix(tail(unknowns, n_own * n_regions), n_own, n_regions);
matrix[n_chances, n_regions] chance = block(own, n_varying + 1, 1, n_chances, n_regions);
row_vector[n_regions] first = own[n_varying + n_chances + 1]; // log infections
matrix[n_contrasts, n_regions] contrasts = block(own, n_varying + n_chances + 2, 1, n_contrasts, n_regions);
matrix[n_knots, n_regions] departures = block(own, n_own - n_knots + 1, 1, n_knots, n_regions);
matrix[n_effects, n_regions] effects = rep_matrix(effect, n_regions);
if (n_varying) {
  effects += varying * own[1 : n_varying];
}
