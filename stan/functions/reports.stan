/**
 * Log probability of negative-binomial counts, less the sum of their log factorials.
 * It takes reals, so that counts are not bound by Stan's 32-bit integers.
 */
real counts_log_likelihood(data vector counts, vector means, vector sizes) {
  vector[rows(counts)] odds = means ./ sizes;
  return sum(lgamma(counts + sizes) - lgamma(sizes)) + dot_product(counts, log(odds))
         - dot_product(counts + sizes, log1p(odds));
}
