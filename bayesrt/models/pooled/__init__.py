"""Regions that share a path of R_t, and the effects of covariates."""
