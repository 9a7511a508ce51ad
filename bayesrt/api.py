"""The public interface. Programs written against these names keep working in later releases."""

from bayesrt.data.reader import read_cases
from bayesrt.errors import ConvergenceWarning, DataWarning, EngineError, InputError
from bayesrt.models.fit import fit_rt
from bayesrt.priors import GammaPrior, LocalLevelPriors, NormalPrior
from bayesrt.report.rt_plot import plot_rt
from bayesrt.results.bands import stored_bands as bands
from bayesrt.results.diagnostics import diagnose
from bayesrt.results.storage import load, save
from bayesrt.results.summary import describe_rt as describe
from bayesrt.simulation import demo_cases

__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "EngineError",
    "GammaPrior",
    "InputError",
    "LocalLevelPriors",
    "NormalPrior",
    "bands",
    "demo_cases",
    "describe",
    "diagnose",
    "fit_rt",
    "load",
    "plot_rt",
    "read_cases",
    "save",
]
