"""Analyses that rest on estimates of R_t."""

from bayesrt.analysis.first_week import first_week_r0

__all__ = ["first_week_r0"]
