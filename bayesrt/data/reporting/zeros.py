"""Which zeros are days without cases, and which are days without a report."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesrt.data.reporting import scatter
from bayesrt.data.reporting.reports import Reports, runs_of, spans_of

# The probability of skipping a day under each of three publishing habits: almost never, now and
# then, and on most days.
_SKIPPING = np.array([5e-4, 0.3, 0.75])
# The probability of skipping a further day, once one has been skipped.
_STILL_SKIPPING = np.array([0.6, 0.4, 0.85])
# The log probability that the habit changes from one report to the next.
_LOG_CHANGE = np.log(1e-3)

LONG_SILENCE = 14


@dataclass(frozen=True)
class _Waits:
    """Each positive count, with the run of zeros that leads up to it."""

    firsts: np.ndarray  # the place of the run's first day
    ends: np.ndarray
    counts: np.ndarray
    spans: np.ndarray  # the days of the count itself
    zeros: np.ndarray  # the days of the run

    @classmethod
    def of(cls, reports: Reports) -> _Waits:
        positive = np.flatnonzero(reports.counts > 0)
        follows = np.r_[False, reports.starts[1:] == reports.ends[:-1] + 1]
        follows[1:] &= reports.counts[:-1] == 0
        heads = np.maximum.accumulate(np.where(follows, 0, np.arange(len(follows))))
        firsts = reports.starts[heads[positive]]
        zeros = reports.starts[positive] - firsts
        # The zeros ahead of the first case say nothing of the publisher's habits.
        zeros[0], firsts[0] = 0, reports.starts[positive[0]]
        parts = reports.ends[positive], reports.counts[positive], reports.spans[positive]
        return cls(firsts, *parts, zeros)

    @property
    def days(self) -> np.ndarray:
        return self.zeros + self.spans


def unreported(reports: Reports) -> Reports:
    """Let each report cover the zeros before it, where those are days without a report."""
    waits = _Waits.of(reports)
    if not waits.zeros.any():
        return reports
    dispersion = np.maximum(1.2 * scatter.dispersions(waits.counts, waits.days), 0.15)
    sides = scatter.Sides(waits.counts, waits.days)
    real, onset = _log_chance_if_real(waits, sides, dispersion)
    periods = waits.zeros / waits.spans
    skipped = np.log(_SKIPPING) + (periods[:, None] - 1) * np.log(_STILL_SKIPPING)
    skipped += np.log1p(-_STILL_SKIPPING)
    honest = (periods[:, None] + 1) * np.log1p(-_SKIPPING) + real[:, None]
    habits = _likeliest(np.where(periods[:, None] > 0, np.logaddexp(skipped, honest), honest))
    regular = habits > 0
    blank = (periods > 0) & ((regular & ~onset) | (skipped[:, 0] > honest[:, 0]))

    # After an outage, the next count may hold the missing cases, or only its own.
    level = np.fmin(sides.before, sides.after)
    size = scatter.size_of(dispersion, waits.days, np.inf)
    short = scatter.surprise(waits.counts, level * waits.days, size) < -3
    alone = waits.counts < level * np.sqrt(waits.spans * waits.days)
    lost = blank & short & alone & ~(regular & (waits.zeros < 7))
    if reports.series.unit and blank.any():
        # A share never holds the days before it, so rates catch up only where most plainly do.
        lost = blank & (alone[blank].mean() >= 0.5)
    caught_up = blank & ~lost
    runs = spans_of(waits.firsts, waits.ends - waits.spans)
    reports = reports.merged(spans_of(waits.firsts[caught_up], waits.ends[caught_up]))
    outages = [run for run, chosen in zip(runs, lost, strict=True) if chosen]
    reports = reports.without(outages).noting("outage", outages)
    return reports.noting("batched", (r for r, one in zip(runs, caught_up, strict=True) if one))


def _log_chance_if_real(
    waits: _Waits, sides: scatter.Sides, dispersion: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The log probability that a run's cases all fell on its last day, and which runs are onsets.

    Given their total, the cases are beta-binomial between the zeros and the count, whatever the
    level. That would take any cluster after a quiet spell for a catch-up, so zeros are never
    held less likely than the level on their quieter side makes them.
    """
    own, rest = waits.spans / dispersion**2, np.maximum(waits.zeros, 1) / dispersion**2
    together = special.betaln(waits.counts + own, rest) - special.betaln(own, rest)
    quieter = np.nan_to_num(np.fmin(sides.before, sides.after), nan=np.inf)
    # Where the count is far above the earlier level and the next ones stay high, that is a surge.
    quiet = scatter.log_chance_of_none(quieter * waits.zeros, rest)
    onset = (quiet > -3) & (sides.after * waits.spans > waits.counts / 3) & (together < -5)
    return np.where(waits.zeros > 0, np.maximum(together, quiet - 1), 0), onset


def _likeliest(log_chances: np.ndarray) -> np.ndarray:
    """The habit at each report, by Viterbi's algorithm, from log chances by report and habit."""
    scores, origins = [0.0, -3.0, -3.0], []
    for row in log_chances.tolist():
        top = max(scores)
        leader, change = scores.index(top), top + _LOG_CHANGE
        origins.append([own if score >= change else leader for own, score in enumerate(scores)])
        scores = [max(score, change) + chance for score, chance in zip(scores, row, strict=True)]
    path = [scores.index(max(scores))]
    for origin in origins[:0:-1]:
        path.append(origin[path[-1]])
    return np.array(path[::-1])


def absent(reports: Reports) -> Reports:
    """Let reports cover the empty days before them, where they plainly hold those days' cases.

    A single gap may tell little, so gaps that recur on a weekday are also weighed together.
    """
    gaps = np.r_[0, reports.starts[1:] - reports.ends[:-1] - 1]
    after = (gaps > 0) & (gaps < 14) & (reports.spans == 1) & (reports.counts > 0)
    # Days that an earlier rule set aside did have a report, so they do not count as a gap.
    published = np.r_[0, np.cumsum(reports.published.covered)]
    after &= published[reports.starts] == published[reports.starts - gaps]
    plain = gaps == 0
    if not after.any() or plain.sum() < 5:
        return reports
    counts, exposures = reports.counts[plain], reports.exposures[plain]
    sides = scatter.Sides(counts, exposures)
    around = np.nanmean([sides.before, sides.after, counts / exposures], axis=0)
    level = np.interp(reports.ends, reports.ends[plain], around)
    dispersion = np.interp(
        reports.ends, reports.ends[plain], scatter.dispersions(counts, exposures)
    )
    size = scatter.size_of(dispersion, reports.exposures, 14 * level)
    # Days without a report are mostly weekends, which hold fewer cases than other days.
    held = np.clip(reports.counts, level * (1 + 0.6 * gaps), level * (1 + gaps))
    alone, with_gap = (scatter.surprise(reports.counts, mean, size) for mean in (level, held))
    evidence = np.where(after, alone**2 - with_gap**2, 0) / 2
    kinds = np.unique(gaps * 7 + reports.ends % 7, return_inverse=True)[1]
    pooled = np.bincount(kinds, evidence.clip(-4, 4))[kinds]
    chosen = after & ((evidence > 6) | (pooled > 6))
    # If the gaps together show that the publisher catches up, that is also assumed for gaps whose
    # own evidence is weak.
    if evidence.clip(-4, 4).sum() > max(6, after.sum() / 2):
        chosen |= after & (evidence > -4)
    firsts = reports.ends[chosen] - gaps[chosen]
    merged = reports.merged(spans_of(firsts, reports.ends[chosen]))
    return merged.noting("absent", spans_of(firsts, reports.ends[chosen] - 1))


def silences(reports: Reports) -> Reports:
    """Note the long runs of real zeros that follow a case."""
    none = reports.by_day(reports.counts) == 0
    none[: int((reports.series.cases > 0).argmax())] = False
    return reports.noting("silence", (r for r in runs_of(none) if r[1] + 1 - r[0] >= LONG_SILENCE))
