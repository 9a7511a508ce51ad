// From what each stream is expected to show each day to the log-likelihood of what it has shown.

/** Each weekday's share of reports, from contrasts between their logs. The seven average 1. */
vector weekday_effects(data matrix contrasts, vector values) {
  if (rows(values) == 0) {
    return ones_vector(7);
  }
  return 7 * softmax(contrasts * values);
}

/** `weekday_effects` by stream (columns). Each takes its values from these places. */
matrix weekday_patterns(data array[] matrix contrasts, vector values, data array[,] int places) {
  matrix[7, size(contrasts)] patterns = rep_matrix(1, 7, size(contrasts));
  if (rows(values) > 0) {
    for (k in 1 : size(contrasts)) {
      patterns[ : , k] = weekday_effects(contrasts[k], values[places[k]]);
    }
  }
  return patterns;
}

/**
 * Sums of a few values each, such as the days that each report covers.
 *
 * @param weights A row for each sum, padded with zeros
 * @param places The value that each weight multiplies, column by column
 */
vector weighted_sums(vector values, data matrix weights, data array[] int places) {
  return (weights .* to_matrix(values[places], rows(weights), cols(weights)))
         * ones_vector(cols(weights));
}

/**
 * Expected reports, where it is uncertain how much of the last ones is in so far.
 *
 * @param errors Standard normal errors in the completeness
 * @param slopes, places How they move the log of each late report, as `weighted_sums` takes them
 * @param late_of Each report's place among a zero and the late ones
 */
vector as_far_as_in(vector totals, vector errors, data matrix slopes, data array[] int places,
                    data array[] int late_of) {
  if (rows(slopes) == 0) {
    return totals;
  }
  return totals .* append_row(1, exp(weighted_sums(errors, slopes, places)))[late_of];
}

/**
 * The log probability of each negative-binomial count, less its log factorial. Its variance is
 * mean + mean^2 / size. Counts are reals, so that they are not bound by Stan's 32-bit integers.
 *
 * @param size_of Each count's place among the distinct sizes
 */
vector negative_binomial_logs(data vector counts, vector means, vector distinct_sizes,
                              data array[] int size_of) {
  vector[rows(counts)] sizes = distinct_sizes[size_of];
  vector[rows(counts)] odds = means ./ sizes;
  return lgamma(counts + sizes) - lgamma(distinct_sizes)[size_of] + counts .* log(odds)
         - (counts + sizes) .* log(1 + odds);
}

/**
 * The log density of each sample's log load, where the noise is Student's t, so that an outlier has
 * little pull. For the last n_below, it is the log probability of lying below that load, with 4
 * degrees of freedom.
 *
 * @param noise Each sample's scale
 * @param freedom Its degrees of freedom: 4, or more for the mean of several sites
 */
vector sample_log_likelihoods(data vector log_loads, vector medians, vector noise,
                              data vector freedom, int n_below) {
  int n_seen = rows(log_loads) - n_below;
  vector[rows(log_loads)] gaps = (log_loads - log(medians)) ./ noise ./ sqrt(freedom);
  vector[rows(log_loads)] spreads = log1p(square(gaps));
  vector[rows(log_loads)] densities = lgamma((freedom + 1) / 2) - lgamma(freedom / 2)
                                      - 0.5 * log(pi() * freedom) - (freedom + 1) / 2 .* spreads
                                      - log(noise);
  // With x = gap / sqrt(1 + gap^2), the distribution function is (1 + x)^2 (2 - x) / 4.
  vector[n_below] x = tail(gaps, n_below) .* exp(-0.5 * tail(spreads, n_below));
  return append_row(head(densities, n_seen), 2 * log1p(x) + log(2 - x) - log(4));
}

/**
 * The log-likelihood of each report and then of each sample, in any program. A report that covers
 * n days has the variance mean + (overdispersion * mean)^2 / n.
 *
 * @param means Of the reports, and then the medians of the samples
 * @param noise By stream: the overdispersion of counts, or the scale of log concentrations
 * @param counts, spans, span_stream, span_of, log_loads, sample_stream, noise_ratios, freedom,
 *        n_below As blocks/observed_data.stan describes them
 */
vector observation_log_likelihoods(vector means, vector noise, data vector counts,
                                   data vector spans, data array[] int span_stream,
                                   data array[] int span_of, data vector log_loads,
                                   data array[] int sample_stream, data vector noise_ratios,
                                   data vector freedom, int n_below) {
  vector[rows(spans)] sizes = spans ./ square(noise[span_stream]);
  if (rows(log_loads) == 0) {
    return negative_binomial_logs(counts, means, sizes, span_of);
  }
  return append_row(
      negative_binomial_logs(counts, head(means, rows(counts)), sizes, span_of),
      sample_log_likelihoods(log_loads, tail(means, rows(log_loads)),
                             noise[sample_stream] .* noise_ratios, freedom, n_below));
}
