"""The renewal model's priors, learned from many regions or seasons by marginal likelihood."""
