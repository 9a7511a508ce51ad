"""``bayesrt variants``."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from bayesrt import checks, files
from bayesrt.cli import options
from bayesrt.cli.folders import writing
from bayesrt.cli.options import flag
from bayesrt.cli.wiring import given, pairs, say
from bayesrt.errors import InputError
from bayesrt.results.folders.kinds import VARIANTS


def _reading(text: str, metavar: str) -> Any:
    return flag(text, panel="Reading the file", metavar=metavar)


def _of_cases(text: str, metavar: str) -> Any:
    return flag(text, panel="With cases", metavar=metavar)


@dataclass(frozen=True)
class Labels:
    variant_column: Annotated[str | None, _reading("The column of variants.", "HEADER")] = None
    variant_columns: Annotated[
        list[str] | None, _reading("A wide table's column of a variant; may be repeated.", "HEADER")
    ] = None
    untyped: Annotated[
        list[str] | None, _reading("A label that is no variant; may be repeated.", "LABEL")
    ] = None


@dataclass(frozen=True)
class Competition:
    reference: Annotated[
        str | None, flag("Compare with this (default: the commonest at first).", metavar="VARIANT")
    ] = None
    horizon: Annotated[int | None, flag("Days to forecast.", metavar="DAYS")] = None
    as_of: Annotated[
        str | None, flag("Leave out later data, and nowcast up to this day.", metavar="DATE")
    ] = None
    min_samples: Annotated[
        int | None, flag("A variant with fewer joins 'other' (default: 20).", metavar="N")
    ] = None
    delay: Annotated[
        list[str] | None, _of_cases("From infection to report; may be repeated.", "DISTRIBUTION")
    ] = None
    future: Annotated[str | None, _of_cases("fade (default), hold or project.", "RULE")] = None
    sampler: Annotated[str | None, _of_cases("nuts (default) or laplace.", "NAME")] = None
    priors: options.Priors = None
    predictive: options.Predictive = None
    cores: options.Cores = None


def variants(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="The typed samples, or - for standard input.")
    ],
    *,
    out: options.OutFolder = options.OUT,
    generation_time: options.GenerationTime = None,
    own_generation_time: Annotated[
        list[str] | None,
        flag("A variant's, such as new=gamma:4,2; may be repeated.", metavar="NAME=TIME"),
    ] = None,
    cases: Annotated[
        str | None, _of_cases("All cases, or the posterior.nc of their fit.", "FILE")
    ] = None,
    competition: Competition,
    regions: options.Regions = None,
    period: options.Period,
    labels: Labels,
    reading: options.Reading,
    sampling: options.Sampling,
) -> None:
    """Which variant is taking over, how fast, and with cases what that does to R_t."""
    from bayesrt.data.reading.options import ReadOptions
    from bayesrt.data.variants.reader import read_quietly
    from bayesrt.models.variants.fit import fit_variants
    from bayesrt.results.storage import load
    from bayesrt.results.summary import describe

    if generation_time is None:
        raise InputError("Give the generation time, such as --generation-time gamma:5.4,1.5.")
    checks.unused("with variants", imported_column=reading.imported_column)
    times: Any = generation_time
    if own := pairs("--own-generation-time", own_generation_time):
        if competition.reference is None:
            raise InputError("--own-generation-time needs --reference, which has the other one.")
        times = {competition.reference: generation_time} | own
    how = ReadOptions(**reading.flags(), **given(period), region=regions or None)
    if reading.region_column == [""]:
        how = replace(how, region_column=[])
    table = read_quietly(file, how, **given(labels))
    say(table.attrs["description"])
    with writing(out, VARIANTS) as folder:
        fit = fit_variants(
            table,
            generation_time=times,
            cases=load(cases) if cases and cases.endswith(".nc") else cases,
            **given(competition, period, sampling),
        )
        say(summary := describe(fit))
        with folder.replacing() as stage:
            files.write_text(f"{summary}\n", stage / "variants.txt")
            _write(fit, stage)
            written = [name for name in VARIANTS.names if (stage / name).exists()]
    say(f"Wrote {', '.join(written)} in {out}.")


def _write(fit: Any, folder: Path) -> None:
    from bayesrt.report import style
    from bayesrt.report.variants_plot import plot_variants
    from bayesrt.results.storage import save
    from bayesrt.results.variants.tables import variant_tables

    save(fit, folder / "posterior.nc")
    for name, table in variant_tables(fit).items():
        files.write_csv(table, folder / f"{name}.csv")
        if f"{name}.png" in VARIANTS.names:
            kind = name.removeprefix("variant_")
            figure = plot_variants(fit, kind=kind, figure=style.new_figure())
            style.save_figure(figure, folder / f"{name}.png")
