"""The public interface. Programs written against these names keep working in later releases."""

from bayesrt import analysis, classical, simulation
from bayesrt.analysis.backtesting import backtest
from bayesrt.analysis.scores import backtest_summary
from bayesrt.batch.calibration import calibrate_priors
from bayesrt.batch.nowcasts import nowcast_regions
from bayesrt.batch.regions import fit_regions
from bayesrt.data.arrivals.reader import read_reports
from bayesrt.data.line_list import read_line_list
from bayesrt.data.reader import read_cases
from bayesrt.data.signal import Signal
from bayesrt.data.variants.reader import read_variants
from bayesrt.data.wastewater.reader import read_samples
from bayesrt.distributions import Gamma, Lognormal, Weibull
from bayesrt.errors import ConvergenceWarning, DataWarning, EngineError, FitWarning, InputError
from bayesrt.models.bands import bands
from bayesrt.models.delay.fit import fit_delay
from bayesrt.models.fatality import fit_fatality
from bayesrt.models.fit import fit_rt
from bayesrt.models.nowcast.fit import nowcast
from bayesrt.models.offspring import fit_offspring
from bayesrt.models.outbreak.fit import fit_outbreak
from bayesrt.models.pooled.fit import fit_pooled
from bayesrt.models.programs import copy_program
from bayesrt.models.r0.fit import fit_r0
from bayesrt.models.variants.fit import fit_variants
from bayesrt.priors import (
    ChancePrior,
    GammaPrior,
    LocalLevelPriors,
    NormalPrior,
    RenewalPriors,
    ScalePrior,
)
from bayesrt.report.backtest_plot import plot_backtest
from bayesrt.report.calibration_plot import plot_calibration
from bayesrt.report.cases_plot import plot_cases
from bayesrt.report.comparison_plot import plot_comparison
from bayesrt.report.dashboard import write_report
from bayesrt.report.delay_plot import plot_delay
from bayesrt.report.effects_plot import plot_effects
from bayesrt.report.intervention_plots import plot_event_study, plot_validation
from bayesrt.report.offspring_plot import plot_offspring
from bayesrt.report.outbreak_plot import plot_outbreak
from bayesrt.report.phase_plot import plot_phases
from bayesrt.report.r0_plots import plot_r0
from bayesrt.report.rt_plot import plot_rt
from bayesrt.report.sites_plot import plot_sites
from bayesrt.report.variants_plot import plot_variants
from bayesrt.results.batch import load_batch
from bayesrt.results.changes import trends
from bayesrt.results.diagnostics import diagnose
from bayesrt.results.hub.table import hub_table
from bayesrt.results.outbreak.end import outbreak_end
from bayesrt.results.r0 import r0_uncertainty
from bayesrt.results.selection import select
from bayesrt.results.storage import load, save
from bayesrt.results.summary import describe
from bayesrt.simulation import demo_cases

__all__ = [
    "ChancePrior",
    "ConvergenceWarning",
    "DataWarning",
    "EngineError",
    "FitWarning",
    "Gamma",
    "GammaPrior",
    "InputError",
    "LocalLevelPriors",
    "Lognormal",
    "NormalPrior",
    "RenewalPriors",
    "ScalePrior",
    "Signal",
    "Weibull",
    "analysis",
    "backtest",
    "backtest_summary",
    "bands",
    "calibrate_priors",
    "classical",
    "copy_program",
    "demo_cases",
    "describe",
    "diagnose",
    "fit_delay",
    "fit_fatality",
    "fit_offspring",
    "fit_outbreak",
    "fit_pooled",
    "fit_r0",
    "fit_regions",
    "fit_rt",
    "fit_variants",
    "hub_table",
    "load",
    "load_batch",
    "nowcast",
    "nowcast_regions",
    "outbreak_end",
    "plot_backtest",
    "plot_calibration",
    "plot_cases",
    "plot_comparison",
    "plot_delay",
    "plot_effects",
    "plot_event_study",
    "plot_offspring",
    "plot_outbreak",
    "plot_phases",
    "plot_r0",
    "plot_rt",
    "plot_sites",
    "plot_validation",
    "plot_variants",
    "r0_uncertainty",
    "read_cases",
    "read_line_list",
    "read_reports",
    "read_samples",
    "read_variants",
    "save",
    "select",
    "simulation",
    "trends",
    "write_report",
]
