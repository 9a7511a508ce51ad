"""Priors as plain values, and the TOML files that hold them."""

from __future__ import annotations

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, Self, get_args, get_type_hints

import tomli_w

from bayesrt import checks
from bayesrt.errors import InputError
from bayesrt.files import PathLike, decoded, write_text
from bayesrt.resources import bundled_priors_files

FORMAT_VERSION = 1


@dataclass(frozen=True)
class GammaPrior:
    """A gamma prior, with mean ``shape / rate``."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        checks.positive("shape", self.shape)
        checks.positive("rate", self.rate)


@dataclass(frozen=True)
class NormalPrior:
    """A normal prior."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        checks.number("mean", self.mean)
        checks.positive("sd", self.sd)


@dataclass(frozen=True)
class ScalePrior:
    """A normal prior around zero, or its positive half for a quantity that cannot be negative."""

    sd: float

    def __post_init__(self) -> None:
        checks.positive("sd", self.sd)


@dataclass(frozen=True)
class ChancePrior:
    """The prior probability that something holds."""

    probability: float

    def __post_init__(self) -> None:
        checks.number("probability", self.probability, 0, 1)


@dataclass(frozen=True)
class Published:
    """An estimate with its 95% interval."""

    estimate: float
    lower: float
    upper: float

    def __post_init__(self) -> None:
        lower, upper = checks.number("lower", self.lower), checks.number("upper", self.upper)
        if not lower <= checks.number("estimate", self.estimate) <= upper:
            raise InputError(
                f"{self.estimate} does not lie between {lower} and {upper}. The order is "
                "estimate, lower, upper."
            )

    @classmethod
    def parse(cls, name: str, value: Any) -> Published:
        """From ``(estimate, lower, upper)``, the same between commas, or one exact number."""
        if isinstance(value, cls):
            return value
        try:
            parts = value.split(",") if isinstance(value, str) else value
            numbers = [float(part) for part in (parts if isinstance(parts, Iterable) else [parts])]
            return cls(*(numbers * 3 if len(numbers) == 1 else numbers))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        except (TypeError, ValueError):
            raise InputError(
                f"{name} must be an estimate with its lower and upper limit, or one number, "
                f"not {value!r}."
            ) from None


@dataclass(frozen=True)
class PriorSet:
    """The priors of one model: one field for each table of a priors file."""

    default_name: ClassVar[str]
    provenance: Mapping[str, Any] = field(default_factory=dict, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        for name, kind in self._stated().items():
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"The prior for {name} must be a {kind.__name__}.")

    @classmethod
    @cache
    def _kinds(cls) -> dict[str, Any]:
        hints = get_type_hints(cls)
        names = [item.name for item in fields(cls) if item.name != "provenance"]
        kinds = {name: (get_args(hints[name]) or [hints[name]])[0] for name in names}
        return dict(sorted(kinds.items(), key=lambda item: item[0] in cls._optional()))

    @classmethod
    def _optional(cls) -> set[str]:
        return {item.name for item in fields(cls) if item.default is None}

    def _stated(self) -> dict[str, Any]:
        unset = {name for name in self._optional() if getattr(self, name) is None}
        return {name: kind for name, kind in self._kinds().items() if name not in unset}

    @classmethod
    def load(cls, source: PriorSource | None = None) -> Self:
        """Priors from a bundled name, a TOML file, a mapping of tables or an object.

        Without ``source``, the model's defaults.
        """
        if isinstance(source, cls):
            return source
        if isinstance(source, PriorSet):
            raise InputError(f"priors must be {cls.__name__} here, not {type(source).__name__}.")
        if isinstance(source, Mapping):
            return cls._from_tables(source, "priors")
        name = cls.default_name if source is None else source
        return cls._from_tables(read_toml(name), f"The priors file {name}")

    @classmethod
    def _from_tables(cls, tables: Mapping[str, Any], place: str) -> Self:
        kinds = cls._kinds()
        if unknown := set(tables) - {*kinds, "format_version", "provenance"}:
            raise InputError(
                f"{place} has {checks.quoted(sorted(unknown))}, which this model does not use. "
                f"It takes {checks.quoted(kinds)}."
            )
        values = {}
        for name, kind in kinds.items():
            keys = [item.name for item in fields(kind)]
            table = tables.get(name)
            if table is None and name in cls._optional():
                continue
            if not isinstance(table, Mapping) or set(table) != set(keys):
                raise InputError(f"{place} needs a table [{name}] with {' and '.join(keys)}.")
            try:
                values[name] = kind(**table)
            except InputError as error:
                raise InputError(f"{place}, table [{name}]: {error}") from None
        return cls(**values, provenance=tables.get("provenance", {}))

    @classmethod
    def in_force(cls, priors: PriorSet) -> dict[str, dict[str, float]]:
        """This set's tables: as these priors state them, or else its defaults."""
        stated = priors.to_dict()
        return {name: stated.get(name, table) for name, table in cls.load().to_dict().items()}

    def to_dict(self) -> dict[str, dict[str, float]]:
        """The tables of the priors file, without the provenance."""
        return {
            name: {key: float(value) for key, value in asdict(getattr(self, name)).items()}
            for name in self._stated()
        }

    def save(self, path: PathLike) -> None:
        """Write a priors file, with its format version and provenance."""
        tables = {"format_version": FORMAT_VERSION, **self.to_dict(), "provenance": self.provenance}
        write_text(tomli_w.dumps(tables), path)


PriorSource = PriorSet | Mapping[str, Any] | PathLike


@dataclass(frozen=True, kw_only=True)
class ForecastPriors(PriorSet):
    """The priors of a forecast that fades. Those of either model of R_t may state them too."""

    default_name: ClassVar[str] = "forecast"
    log_half_life: NormalPrior | None = None
    log_feedback: NormalPrior | None = None
    log_drift: NormalPrior | None = None


@dataclass(frozen=True, kw_only=True)
class OutlookPriors(PriorSet):
    """The priors of what a forecast leans on. Those of the renewal model may state them too."""

    default_name: ClassVar[str] = "outlook"
    log_pull: NormalPrior | None = None
    log_growth_weight: NormalPrior | None = None
    log_regional_pull: NormalPrior | None = None
    log_regional_drift: NormalPrior | None = None
    log_population_weight: NormalPrior | None = None


@dataclass(frozen=True, kw_only=True)
class SignalPriors(PriorSet):
    """The priors of signals. Those of the renewal model may state them too."""

    default_name: ClassVar[str] = "signals"
    elasticity: NormalPrior | None = None
    daily_elasticity: ScalePrior | None = None
    log_share_drift: NormalPrior | None = None
    log_sample_noise: NormalPrior | None = None
    site_noise_spread: ScalePrior | None = None
    log_daily_sample_noise: NormalPrior | None = None
    log_site_departure: NormalPrior | None = None
    site_departure_spread: ScalePrior | None = None
    log_site_shift: NormalPrior | None = None


@dataclass(frozen=True, kw_only=True)
class PooledPriors(PriorSet):
    """The priors of a pooled fit. Those of the renewal model may state them too."""

    default_name: ClassVar[str] = "pooled"
    log_departure: NormalPrior | None = None
    log_common_noise: NormalPrior | None = None
    region_spread: ScalePrior | None = None
    effect: ScalePrior | None = None
    log_effect_spread: NormalPrior | None = None


@dataclass(frozen=True)
class LocalLevelPriors(ForecastPriors):
    """Priors of the local-level model.

    Parameters
    ----------
    precision : GammaPrior
        One over the variance of the noise in the daily growth rate.
    signal_to_noise : GammaPrior
        Variance of the level's daily step over the variance of the noise.
    initial_growth : NormalPrior
        The level, per day, one day before the first observation.
    log_half_life, log_feedback, log_drift : NormalPrior, optional
        Of a forecast: the generations in which log R_t halves, its fall in a generation at twice
        the last day's infections, and the sd of its daily step.
    """

    default_name: ClassVar[str] = "tracking-r"
    precision: GammaPrior
    signal_to_noise: GammaPrior
    initial_growth: NormalPrior


@dataclass(frozen=True)
class RenewalPriors(PooledPriors, SignalPriors, OutlookPriors, ForecastPriors):
    """Priors of the renewal model.

    Parameters
    ----------
    log_volatility : NormalPrior
        Log of the scale of the change in the daily growth rate over three days.
    overdispersion : ScalePrior
        The relative noise of a day's report, beyond Poisson.
    transmission_noise : ScalePrior
        Chance variation in transmission, where 1 is that of Poisson offspring.
    initial_growth : NormalPrior
        The growth rate, per day, before the data begin.
    weekday : ScalePrior
        Each contrast between the logarithms of the weekdays' reporting.
    log_overdispersion : NormalPrior, optional
        Log of the overdispersion. If stated, it takes the place of ``overdispersion``.
    smooth : ChancePrior, optional
        That the growth rate changes smoothly over weeks, and not abruptly.
    log_half_life, log_feedback, log_drift : NormalPrior, optional
        Of a forecast: the generations in which log R_t halves, its fall in a generation at twice
        the last day's infections, and the sd of its daily step.
    log_pull, log_growth_weight : NormalPrior, optional
        Of a forecast with past years: the share of its gap from their level that its goal would
        close in a week, and the share of their growth that is in that goal.
    log_regional_pull, log_regional_drift, log_population_weight : NormalPrior, optional
        Of a pooled forecast: that pull for a region's gap from its usual share, the sd of its
        departure's daily step, and the weight of its population in that share.
    elasticity, daily_elasticity : NormalPrior and ScalePrior, optional
        The power of the tests to which cases are proportional, and how far that of day-to-day
        changes lies from it.
    log_share_drift, log_sample_noise : NormalPrior, optional
        Logs of the scales of a week's step in a drifting log share, and of the noise in a log
        concentration.
    log_site_departure, log_site_shift, log_daily_sample_noise : NormalPrior, optional
        Of several wastewater sites, the logs of three sds: of a typical site's departure from its
        region, of a laboratory's effect between sites, and of the noise that a day's samples share.
    site_noise_spread, site_departure_spread : ScalePrior, optional
        The sds between sites of the log noise, and of the log sd of their departures.
    log_departure, region_spread : NormalPrior and ScalePrior, optional
        Of a pooled fit: the log of the sd of a typical region's departure from the shared log R_t,
        and the sd between regions of that log and of the log overdispersion.
    log_common_noise : NormalPrior, optional
        The log of the relative noise that all regions' reports of one date have in common.
    effect, log_effect_spread : ScalePrior and NormalPrior, optional
        The effect on log R_t of a switch, or of twice a number's sd; and the log of its sd between
        regions.
    """

    default_name: ClassVar[str] = "renewal"
    log_volatility: NormalPrior
    overdispersion: ScalePrior
    transmission_noise: ScalePrior
    initial_growth: NormalPrior
    weekday: ScalePrior
    log_overdispersion: NormalPrior | None = None
    smooth: ChancePrior | None = None


@dataclass(frozen=True)
class NowcastPriors(PriorSet):
    """Priors of a nowcast. ``priors/nowcast.toml`` describes them."""

    default_name: ClassVar[str] = "nowcast"
    log_volatility: NormalPrior
    log_date_noise: NormalPrior
    log_clustering: NormalPrior
    log_delay_drift: NormalPrior
    delay_shape: ScalePrior
    weekday: ScalePrior


@dataclass(frozen=True)
class DelayPriors(PriorSet):
    """Priors of a fitted delay. ``priors/delay.toml`` describes them."""

    default_name: ClassVar[str] = "delay"
    log_mean: NormalPrior
    log_variation: NormalPrior


@dataclass(frozen=True)
class OutbreakPriors(PriorSet):
    """Priors of how many people a case infects. ``priors/outbreak.toml`` describes them."""

    default_name: ClassVar[str] = "outbreak"
    log_r: NormalPrior
    log_dispersion: NormalPrior


@dataclass(frozen=True)
class VariantPriors(PriorSet):
    """Priors of competing variants. ``priors/variants.toml`` describes them."""

    default_name: ClassVar[str] = "variants"
    growth_advantage: ScalePrior
    log_advantage_sd: NormalPrior
    log_timing_sd: NormalPrior
    log_clustering: NormalPrior
    log_change_sd: NormalPrior


@dataclass(frozen=True)
class R0Priors(PriorSet):
    """What the literature says of the intervals behind R0, in days."""

    default_name: ClassVar[str] = "locatelli-2021"
    serial_mean: Published
    serial_sd: Published
    incubation_sd: Published


def read_toml(source: PathLike) -> dict[str, Any]:
    """The tables of a bundled priors file, by name, or of the user's own, by path."""
    bundled = bundled_priors_files()
    try:
        path = bundled.get(source) if isinstance(source, str) else None
        tables = tomllib.loads(decoded((path or Path(source)).read_bytes()))
    except (OSError, TypeError):
        raise InputError(
            f"Cannot read the priors {str(source)!r}. Give the path of a TOML file, or one of "
            f"the names {checks.quoted(bundled)}."
        ) from None
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise InputError(f"The priors file {source} is not valid TOML in UTF-8: {error}.") from None
    checks.format_version(
        f"The priors file {source}", tables.get("format_version", 1), FORMAT_VERSION
    )
    return tables
