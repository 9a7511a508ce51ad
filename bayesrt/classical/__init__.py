"""Estimators of R that need no Stan. Each returns an `Estimate`."""

from bayesrt.classical.estimate import Estimate
from bayesrt.classical.kalman import local_level

__all__ = ["Estimate", "local_level"]
