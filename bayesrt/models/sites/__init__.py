"""Samples of several sites, laboratories or units, made into one series for their region."""
