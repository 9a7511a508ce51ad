"""Simulated outbreaks whose true R_t is known."""

from bayesrt.simulation.demo import demo_cases

__all__ = ["demo_cases"]
