"""The options of any fit, declared and checked once."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.reporting.steps import Treatment
from bayesrt.data.series import CaseSeries
from bayesrt.errors import InputError
from bayesrt.models.future import FUTURES, Future, parse_population, population_of
from bayesrt.models.local_level.model import LocalLevel
from bayesrt.models.nowcast.model import Nowcast
from bayesrt.models.renewal.model import Renewal
from bayesrt.models.sampling import Sampling
from bayesrt.priors import ForecastPriors, LocalLevelPriors, RenewalPriors

Model = LocalLevel | Renewal | Nowcast
MODELS: dict[str, type[LocalLevel | Renewal]] = {"local-level": LocalLevel, "renewal": Renewal}

# These options bring data, or say how to read them. `gathering.gather` puts them into the panel.
DATA_OPTIONS = (
    "signals",
    "tests",
    "coverage",
    "release_column",
    "covariates",
    "measures",
    "effects",
    "locations",
)
_SAMPLING = {"engine": None, "chains": 4, "draws": 1000, "seed": None, "cores": None}


@dataclass(frozen=True)
class Settings:
    """A model with its own options, and those that all models take. `fit_rt` describes them.

    With ``pooled``, the regions of a panel are fitted together.
    """

    model: Model
    sampling: Sampling
    pooled: bool = False
    start: Day | None = None
    end: Day | None = None
    as_of: Day | None = None
    max_delay: int | None = None
    horizon: int = 0
    prior_draws: int = 0
    predictive: bool = True
    future: str | None = None
    population: Any = None
    lags: Any = None
    varying: Any = None

    @classmethod
    def checked(cls, kind: type[Model], options: Mapping[str, Any], pooled: bool) -> Settings:
        """From a user's keyword arguments, of which none is None."""
        rest = {name: value for name, value in options.items() if name not in DATA_OPTIONS}
        rest.pop("model", None)
        sampling = Sampling.checked(**{k: rest.pop(k, usual) for k, usual in _SAMPLING.items()})
        shared = {name: rest.pop(name) for name in _SHARED if name in rest}
        if foreign := sorted(set(rest) - _options_of(kind)):
            other = next(name for name in MODELS if name != kind.name)
            raise InputError(
                f"The {kind.name} model does not take {checks.listed(foreign)}. Leave that out, "
                f'or choose model="{other}" (--model {other}).'
            )
        if "program" in rest:
            checks.unused("with program", prior_draws=shared.get("prior_draws") or None)
        return cls(kind(**rest), sampling, pooled, **_checked(shared))

    def on_stream(self, *labels: object) -> Settings:
        """The same, with draws that are independent of those under other labels."""
        return replace(self, sampling=self.sampling.branch(*labels))

    @property
    def treatment(self) -> Treatment:
        """What a model of R_t makes of the way in which counts were published."""
        assert not isinstance(self.model, Nowcast)
        return self.model.treatment

    def future_of(self, series: CaseSeries, priors: ForecastPriors) -> Future:
        """How one region's forecast goes on."""
        return Future(self.future or "fade", priors, *population_of(self.population, series))

    def recorded(self) -> dict[str, Any]:
        """What a result records, unless the data decide it."""
        record = {"model": self.model.name, **self.model.settings(), **self.sampling.settings()}
        if isinstance(self.model, Nowcast):
            return record | self.lateness()
        record |= {
            "start": "" if self.start is None else str(self.start),
            "end": "" if self.end is None else str(self.end),
            "horizon": self.horizon,
            "prior_draws": self.prior_draws,
            "predictive": self.predictive,
        }
        if self.horizon:
            record |= {"future": self.future or "fade", "population": self.population or ""}
        return record

    def lateness(self) -> dict[str, Any]:
        """What is recorded of the options for dates of report."""
        return {"as_of": self.as_of and calendar.label(self.as_of), "max_delay": self.max_delay}


def _options_of(kind: Any) -> set[str]:
    return {item.name for item in fields(kind)}


_SHARED = _options_of(Settings) - {"model", "sampling", "pooled"}
_ONLY_RENEWAL = _options_of(Renewal) - _options_of(LocalLevel)
_ONLY_LOCAL_LEVEL = _options_of(LocalLevel) - _options_of(Renewal)
# Every option of `fit_rt`. The other functions, and the commands, take theirs from among these.
OPTIONS = {"model", *DATA_OPTIONS, *_SAMPLING, *_SHARED, *_options_of(Renewal), *_ONLY_LOCAL_LEVEL}
NOWCAST_OPTIONS = {"as_of", "max_delay", *_SAMPLING, *_options_of(Nowcast)}


def _checked(shared: dict[str, Any]) -> dict[str, Any]:
    limits = {"horizon": (0, 365), "prior_draws": (0, 10**6), "max_delay": (1, 365)}
    for name in limits.keys() & shared.keys():
        shared[name] = checks.whole(name, shared[name], *limits[name])
    if not shared.get("horizon"):
        ahead = {name: shared.get(name) for name in ("future", "population")}
        checks.unused("without a horizon", **ahead)
    if "future" in shared:
        checks.choice("future", shared["future"], FUTURES)
    return shared | {"population": parse_population(shared.get("population"))}


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of these options of `fit_rt` that have a value."""
    if unknown := set(options) - OPTIONS:
        raise InputError(f"fit_rt has no option {checks.quoted(sorted(unknown))}.")
    if options.get("model") is not None:
        checks.choice("model", options["model"], list(MODELS))
    return {name: value for name, value in options.items() if value is not None}


def model_asked_for(options: Mapping[str, Any]) -> str | None:
    """The model that is named, or else the only one that takes all of these options."""
    if "model" in options:
        return str(options["model"])
    takers = []
    for name, foreign, sampler, priors in (
        ("local-level", _ONLY_RENEWAL, "laplace", LocalLevelPriors),
        ("renewal", _ONLY_LOCAL_LEVEL, "carter-kohn", RenewalPriors),
    ):
        if not foreign & set(options) and options.get("sampler") != sampler:
            takers.append((name, priors))
    if len(takers) == 2 and "priors" in options:
        takers = [(name, priors) for name, priors in takers if _loads(priors, options["priors"])]
    return takers[0][0] if len(takers) == 1 else None


def _loads(kind: type[LocalLevelPriors | RenewalPriors], source: Any) -> bool:
    with suppress(InputError):
        kind.load(source)
        return True
    return False
