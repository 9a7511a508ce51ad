// Reports of counts, and the days that each covers.
int<lower=0> n_reports;
int<lower=1> report_width;
matrix[n_reports, report_width] report_weights;
array[n_reports * report_width] int report_places;
int<lower=0> n_share_scores; // 0 unless it is uncertain how complete the last reports are
matrix[n_reports, n_share_scores] share_slopes;
vector<lower=0>[n_reports] counts;
int<lower=0> n_spans;
vector<lower=1>[n_spans] spans;
array[n_reports] int span_of;
