#include blocks/epidemic_data.stan

// Delay
int<lower=1> n_delays;
vector<lower=0>[n_delays] delay_weights; // from lag 0

// Observation
int<lower=0> n_contrasts; // 0 without a weekday pattern
matrix[7, n_contrasts] weekday_contrasts;
#include blocks/reports_data.stan
