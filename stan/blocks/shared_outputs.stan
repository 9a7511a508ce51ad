// What both count models give. Each vector runs region after region, or stream after stream.
vector[n_shown * n_regions] rt, infections;
vector[n_shown * n_streams] expected;
vector[has_shares * n_days * n_streams] shares; // without the effect of tests
vector[7 * n_streams] weekday_effect;
