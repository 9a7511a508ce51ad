"""A delay distribution from pairs of dates."""
