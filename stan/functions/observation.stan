/** Each weekday's share of reports, from contrasts between their logs. The seven average 1. */
vector weekday_effects(data matrix contrasts, vector values) {
  if (rows(values) == 0) {
    return ones_vector(7);
  }
  return 7 * softmax(contrasts * values);
}

/**
 * Each report's expected count, from what is expected each day.
 *
 * @param weights How much of each of its days a report holds, padded with zeros
 * @param places Those days, column by column
 */
vector report_totals(vector daily, data matrix weights, data array[] int places) {
  return (weights .* to_matrix(daily[places], rows(weights), cols(weights)))
         * ones_vector(cols(weights));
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
 * The same for reports. A total of n days has the variance mean + (overdispersion * mean)^2 / n.
 *
 * @param spans The numbers of days that reports cover, each listed once
 * @param span_of Each report's place among them
 */
vector count_log_likelihoods(data vector counts, vector means, real overdispersion,
                             data vector spans, data array[] int span_of) {
  vector[rows(spans)] span_sizes = spans / square(overdispersion);
  return negative_binomial_logs(counts, means, span_sizes, span_of);
}

/** Reports' expected counts, where the share of each that is in so far may be off by these scores. */
vector as_far_as_in(vector totals, data matrix slopes, vector scores) {
  if (rows(scores) == 0) {
    return totals;
  }
  return totals .* exp(slopes * scores);
}
