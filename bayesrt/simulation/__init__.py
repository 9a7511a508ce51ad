"""Simulated outbreaks whose true R_t is known."""

from bayesrt.simulation.demo import demo_cases
from bayesrt.simulation.renewal_process import renewal

__all__ = ["demo_cases", "renewal"]
