"""Estimators of R that need no Stan. Each returns an `Estimate`."""

from bayesrt.classical.cohort import wallinga_teunis
from bayesrt.classical.estimate import Estimate
from bayesrt.classical.growth_rate import exponential_growth
from bayesrt.classical.instantaneous import cori
from bayesrt.classical.kalman import local_level
from bayesrt.classical.likelihood import white_pagano
from bayesrt.classical.sequential import bettencourt_ribeiro

__all__ = [
    "Estimate",
    "bettencourt_ribeiro",
    "cori",
    "exponential_growth",
    "local_level",
    "wallinga_teunis",
    "white_pagano",
]
