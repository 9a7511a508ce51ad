"""A Gaussian approximation to any Stan program whose parameters lie in a band, and its samplers."""
