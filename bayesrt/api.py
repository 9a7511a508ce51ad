"""The public interface. Programs written against these names keep working in later releases."""

from bayesrt import classical
from bayesrt.batch.calibration import calibrate_priors
from bayesrt.batch.regions import fit_regions
from bayesrt.data.reader import read_cases
from bayesrt.errors import ConvergenceWarning, DataWarning, EngineError, InputError
from bayesrt.models.bands import bands
from bayesrt.models.fit import fit_rt
from bayesrt.priors import GammaPrior, LocalLevelPriors, NormalPrior
from bayesrt.report.calibration_plot import plot_calibration
from bayesrt.report.rt_plot import plot_rt
from bayesrt.results.batch import load_batch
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
    "calibrate_priors",
    "classical",
    "demo_cases",
    "describe",
    "diagnose",
    "fit_regions",
    "fit_rt",
    "load",
    "load_batch",
    "plot_calibration",
    "plot_rt",
    "read_cases",
    "save",
]
