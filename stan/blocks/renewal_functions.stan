#include functions/delay.stan
#include functions/observation.stan
#include functions/steps.stan
#include functions/transmission.stan
#include functions/shares.stan
#include functions/future.stan
