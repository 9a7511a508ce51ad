"""A Gaussian approximation to any Stan program whose unknowns lie in a band, and its samplers."""
