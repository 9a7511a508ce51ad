// Reports of counts
int<lower=0> n_reports;
vector<lower=0>[n_reports] counts;
int<lower=0> n_spans;
vector<lower=1>[n_spans] spans; // the numbers of days that reports cover, once for each stream
array[n_spans] int span_stream;
array[n_reports] int span_of;

// Samples of concentrations
int<lower=0> n_samples;
int<lower=0> n_below; // the last samples, which are below their limits
vector[n_samples] log_loads; // of the concentration, or its limit, times the flow
array[n_samples] int sample_stream;
vector<lower=0>[n_samples] noise_ratios; // to its stream's; under 1 for the mean of several sites
vector<lower=4>[n_samples] freedom; // of Student's t; 4 for a single sample or a non-detect
