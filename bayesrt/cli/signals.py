"""The flags with which the commands for R_t take tests, coverage, other kinds and signals."""

from __future__ import annotations

import shlex
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from bayesrt import checks
from bayesrt.cli.options import LateOrReleased, Reading, flag
from bayesrt.cli.samples import Samples
from bayesrt.cli.wiring import given, parsed, say, without_none
from bayesrt.errors import InputError
from bayesrt.files import protect

if TYPE_CHECKING:
    from bayesrt.data.reading.options import ReadOptions

# Of the flags for reading, those that are about one column and not about the file.
_OF_A_COLUMN = ["cases_column", "imported_column", "cumulative", "incident", "missing", "exclude"]
_UNSET: dict[str, Any] = dict.fromkeys(_OF_A_COLUMN)


def _signal(text: str, *names: str, metavar: str | None = None) -> Any:
    return flag(text, *names, panel="Kinds of data, and further signals", metavar=metavar)


@dataclass(frozen=True)
class Observation(Samples):
    tests: Annotated[
        str | None,
        _signal("The column of tests behind the counts.", "--tests-column", metavar="HEADER"),
    ] = None
    tests_file: Annotated[
        str | None, _signal("The file of tests, where they are not in FILE.", metavar="FILE")
    ] = None
    tests_cumulative: Annotated[
        bool | None, _signal("The tests are running totals.", "--tests-cumulative")
    ] = None
    tests_incident: Annotated[
        bool | None, _signal("The tests are new ones.", "--tests-incident")
    ] = None
    coverage: Annotated[
        str | None,
        _signal(
            "The column with the share or number of hospitals that reported each count.",
            "--coverage-column",
            metavar="HEADER",
        ),
    ] = None
    drift: Annotated[
        bool | None, _signal("The share of infections that is seen may change.", "--drift")
    ] = None
    kind: Annotated[
        str | None,
        _signal(
            "counts (default); rate for proportions, rates and averages; or concentration for "
            "wastewater.",
            metavar="NAME",
        ),
    ] = None

    def read(
        self, source: Any, reading: Reading, late: LateOrReleased, tolerant: bool, **more: Any
    ) -> dict[str, Any]:
        """The arguments of a `Signal`, after saying how they were read."""
        from bayesrt.data.reading.options import ReadOptions
        from bayesrt.data.signal import KINDS

        kind = self.kind or ("concentration" if self.imply_samples else "counts")
        own = {"kind": kind, "drift": bool(self.drift), "detection_limit": self.detection_limit}
        options = ReadOptions(**reading.flags(), **without_none(more))
        if checks.choice("--kind", kind, KINDS) == "concentration":
            foreign = {name: getattr(reading, name) for name in [*_OF_A_COLUMN[1:5], "layout"]}
            foreign |= {"sum_over": reading.sum_over or None, "tests_column": self.tests}
            foreign |= {"tests_file": self.tests_file, "coverage_column": self.coverage}
            checks.unused("with concentrations", **foreign)
            return own | {"values": _said(self.read_samples(source, options, tolerant))}
        checks.unused("with rates" if kind == "rate" else "with counts", **self.sample_flags())
        if kind == "rate":
            of_counts = {"tests_column": self.tests, "tests_file": self.tests_file}
            of_counts["coverage_column"] = self.coverage
            checks.unused("with rates, which have their denominator already", **of_counts)
            own["values"] = _rates(source, options, late, tolerant)
        elif self.coverage is None:
            own["values"] = late.read(reading, source, tolerant, lone=False, **more)
        else:
            own |= self._with_coverage(source, reading, late, tolerant, **more)
        return own | self._tests(source, own["values"], options, tolerant)

    def _with_coverage(
        self, source: Any, reading: Reading, late: LateOrReleased, tolerant: bool, **more: Any
    ) -> dict[str, Any]:
        from bayesrt.data.rates.reader import read_coverage
        from bayesrt.data.reading.options import ReadOptions
        from bayesrt.models.coverage_source import without_coverage

        if _are_released(source, late):  # each fit reads the coverage from its own release
            values = late.read(reading, source, tolerant, lone=False, **more)
            return {"values": values, "coverage": self.coverage}
        options = ReadOptions(**reading.flags(), **without_none(more))
        coverage = read_coverage(source, replace(options, cases_column=self.coverage))
        counts = without_coverage(source, self.coverage, options)
        values = late.read(reading, counts, tolerant, lone=False, **more)
        return {"values": values, "coverage": _said(coverage)}

    def _tests(
        self, source: Any, values: Any, options: ReadOptions, tolerant: bool
    ) -> dict[str, Any]:
        totals = {"tests_cumulative": self.tests_cumulative, "tests_incident": self.tests_incident}
        if self.tests is None and self.tests_file is None:
            checks.unused("without --tests-column", **totals)
            return {}
        from bayesrt.data.reading.options import ReadOptions
        from bayesrt.data.releases import Releases
        from bayesrt.data.testing import read_tests

        if self.tests_file is not None:
            protect(self.tests_file)
            source, options = self.tests_file, ReadOptions()
        elif isinstance(values, Releases):
            # Each fit reads the tests from its own release.
            checks.unused("with tests in stacked releases", **totals)
            return {"tests": self.tests}
        options = replace(options, **_UNSET)
        options = replace(
            options,
            cases_column=self.tests,
            cumulative=self.tests_cumulative,
            incident=self.tests_incident,
        )
        return {"tests": _said(read_tests(source, options, True, tolerant))}


def _are_released(source: Any, late: LateOrReleased) -> bool:
    from bayesrt.data.releases import has_column

    return late.release_column is not None and has_column(source, late.release_column)


def _rates(source: Any, options: ReadOptions, late: LateOrReleased, tolerant: bool) -> Any:
    from bayesrt.data.rates.reader import checked_rates, read_rates
    from bayesrt.data.releases import Releases

    if not _are_released(source, late):
        options = replace(options, report_column=late.report_column)
        return _said(read_rates(source, options, True, tolerant))
    releases = Releases.of(source, str(late.release_column), replace(options, end=None), ask=True)
    say(checked_rates(releases.counts_on(late.as_of, tolerant)).attrs["description"])
    return releases


def _said(table: Any) -> Any:
    from bayesrt.data.reader import account

    say("\n".join(account(table)))
    return table


@dataclass(frozen=True)
class Further:
    signals: Annotated[
        list[str] | None,
        _signal(
            "A further signal: its name and its own flags, in quotes, as in 'deaths --delay "
            "gamma:19,8 --drift'. It is that column of FILE, unless its --cases-column or "
            "--file says otherwise. May be repeated.",
            "--signal",
            metavar="TEXT",
        ),
    ] = None
    name: Annotated[
        str | None, _signal("What results call the first signal (default: cases).", metavar="NAME")
    ] = None


@dataclass(frozen=True)
class _Own:
    """The flags of a further signal that belong to no group of its own."""

    file: str | None = None
    region: str | None = None
    report_column: str | None = None
    delay: list[str] | None = None
    truncation: str | None = None
    weekday: bool | None = None


def read_signals(
    file: str,
    groups: tuple[Reading, LateOrReleased, Observation, Further],
    tolerant: bool,
    **more: Any,
) -> tuple[Any, dict[str, Any]]:
    """The first argument of `fit_rt`, and its option ``signals`` if there are any."""
    reading, late, first, further = groups
    if not given(first, further):
        return late.read(reading, file, tolerant, lone=True, **more), {}
    from bayesrt.data.panel import about
    from bayesrt.data.reading.options import ReadOptions
    from bayesrt.data.reading.steps import read_table
    from bayesrt.data.signal import Signal

    described = list(map(_parsed, further.signals or []))
    if len({name for name, *_ in described}) < len(described):
        raise InputError("Two of --signal have the same name. Rename one.")
    if Path(file).suffix == ".nc":
        table, cases = None, Signal(_stored(file, reading, first), drift=bool(first.drift))
    else:
        table = read_table(file, ReadOptions(**reading.flags()))
        cases = Signal(**first.read(table, reading, late, tolerant, **more))
    signals = {}
    for name, own, its_reading, observation in described:
        say(f"{name}:")
        with about(name):
            options = {key: getattr(own, key) for key in ("delay", "truncation", "weekday")}
            if own.file is not None:
                protect(own.file)
            if own.file is not None and Path(own.file).suffix == ".nc":
                stored = _stored(own.file, its_reading, observation)
                signals[name] = Signal(stored, drift=bool(observation.drift), **options)
                continue
            if own.file is None:
                if table is None:
                    raise InputError("A stored nowcast holds no other signal. Give its --file.")
                shared = replace(reading, **_UNSET)
                its_reading = replace(shared, **{"cases_column": name, **given(its_reading)})
            region = own.region or (None if own.file else more.get("region"))
            source = (
                table
                if own.file is None
                else read_table(own.file, ReadOptions(**its_reading.flags()))
            )
            column = own.report_column or (None if own.file else late.report_column)
            its_late = replace(late, report_column=column)
            if own.report_column:
                its_late = replace(its_late, release_column=None)
            arguments = observation.read(
                source, its_reading, its_late, tolerant or not region, region=region
            )
            signals[name] = Signal(**arguments, **options)
    return replace(cases, name=further.name), {"signals": signals}


def _stored(file: str, reading: Reading, observation: Observation) -> Any:
    from bayesrt.results.storage import load

    checks.unused("with a stored nowcast", **given(reading, replace(observation, drift=None)))
    return load(file)


def _one_signal(
    name: str, *, own: _Own, reading: Reading, observation: Observation
) -> tuple[str, _Own, Reading, Observation]:
    return name, own, reading, observation


def _parsed(text: str) -> tuple[str, _Own, Reading, Observation]:
    """The name and the flags in one ``--signal``."""
    try:
        return parsed(_one_signal, shlex.split(text))
    except ValueError as error:
        cause = str(error).rstrip(".")
        raise InputError(
            f"In --signal {text!r}: {cause[:1].lower()}{cause[1:]}. "
            "It takes the flags for one signal."
        ) from None
