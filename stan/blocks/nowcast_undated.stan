// What is due with a date in each cell, and without one in each part.
vector[n_cells] cell_levels = expected[cell_dates] .* exp(borrowed_drift + drift_design * drifts);
vector[n_parts] part_shares = delay_weights(logs, n_delays)[part_delays] .* part_undated;
vector[n_parts] part_due = cell_levels[part_cells] .* part_shares;
vector[n_cells] dated_due = cell_levels .* (delay_shares(logs, n_delays, starts, stops)
                                            - run_sums(part_shares, cell_parts[1], cell_parts[2]));

// The mean and the relative variance of each date's gamma factor, given its cases with a date.
real date_weight = (1 + clustering) / square(date_noise);
vector[n_dates] date_factors = (date_weight + date_counts)
                               ./ (date_weight + run_sums(dated_due, date_cells[1], date_cells[2]));
vector[n_dates] date_doubts = (1 + clustering) ./ (date_weight + date_counts);
