"""Simulated outbreaks whose true R_t is known."""

from bayesrt.simulation.compartments import seir, sir, sis
from bayesrt.simulation.demo import demo_cases as demo_cases
from bayesrt.simulation.demo import demo_regions
from bayesrt.simulation.detection import under_detect
from bayesrt.simulation.lateness import report_late
from bayesrt.simulation.publishing import publish
from bayesrt.simulation.renewal_process import renewal

__all__ = [
    "demo_regions",
    "publish",
    "renewal",
    "report_late",
    "seir",
    "sir",
    "sis",
    "under_detect",
]
