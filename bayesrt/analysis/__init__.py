"""Analyses that rest on estimates of R_t."""

from bayesrt.analysis.comparison import compare_methods
from bayesrt.analysis.events import event_study
from bayesrt.analysis.first_week import first_week_r0
from bayesrt.analysis.mobility import mobility_index
from bayesrt.analysis.phases import compare_phases
from bayesrt.analysis.regression import panel_regression
from bayesrt.analysis.studies import detection_study, misspecification_study, power_study
from bayesrt.analysis.validation import (
    validate_with_cori,
    validate_with_deaths,
    validate_with_mobility,
)

__all__ = [
    "compare_methods",
    "compare_phases",
    "detection_study",
    "event_study",
    "first_week_r0",
    "misspecification_study",
    "mobility_index",
    "panel_regression",
    "power_study",
    "validate_with_cori",
    "validate_with_deaths",
    "validate_with_mobility",
]
