"""Telling running totals from new cases, and turning the one into the other."""

from __future__ import annotations

import numpy as np

from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.series.spans import Counts
from bayesrt.errors import InputError


def are_running_totals(known: list[np.ndarray], header: str, ask: bool, notes: list[str]) -> bool:
    """From the header and the shape of each series together. A rising series alone is not proof."""
    steps = np.concatenate([np.diff(values) for values in known])
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    words = vocabulary.words(header)
    if words & vocabulary.CUMULATIVE:
        if falls > 1 + 0.3 * rises and not _revised(known):
            raise InputError(
                f"{header!r} is named like running totals, but it falls {falls:,} times. Give "
                "--incident if these are new cases, or --cumulative."
            )
        return True
    if words & vocabulary.NEW:
        return False
    # New cases fall on about half of the days; totals only when they are corrected.
    held = sum(int((values[:-1] > 0).sum()) for values in known)
    totalled = words & vocabulary.TOTAL and rises >= max(falls, 1)
    if totalled and (falls <= 0.1 * held or _revised(known) or _taken_back(known) < 0.05):
        return True
    seldom = rises >= max(2, 4 * falls) and falls <= 0.05 * held
    if not seldom and _fall_like_new_cases(known):
        return False
    likely = seldom or _revised(known)
    if held < 5 or not (likely or (ask and held >= 14 and _taken_back(known) < 0.12)):
        return False
    if likely and ask and held >= 14 and not all(map(_is_exponential, known)):
        by_little = "" if seldom else ", each time by little"
        raise InputError(
            f"The counts rise {rises:,} times and fall {falls:,} times{by_little}, so they may be "
            "running totals. Give --cumulative if they are, or --incident if they are new cases."
        )
    notes.append(
        "The counts hardly ever fall, or only by little, and were read as new cases. If they are "
        "running totals, give --cumulative."
    )
    return False


def _fall_like_new_cases(known: list[np.ndarray]) -> bool:
    """Whether the counts often lose a good part of their level, which revised totals do not.

    Beside the rise of a whole season, the falls of the quiet weeks before it look slight.
    """
    before = np.concatenate([values[:-1] for values in known])
    after = np.concatenate([values[1:] for values in known])
    # After more than a few cases, a total of zero is a day without a report.
    deep = (after < 0.9 * before) & ((after > 0) | (before < 5))
    return bool(deep.sum() >= max(2, 0.15 * (after > before).sum()))


def _taken_back(known: list[np.ndarray]) -> float:
    """The part of the rises that the falls undo. It is near 1 for new cases, unless they grow."""
    # A total of zero is a day without a report.
    steps = np.concatenate([np.diff(values[values > 0]) for values in known])
    few = 0 < 2 * (steps < 0).sum() <= (steps > 0).sum()
    return -steps[steps < 0].sum() / steps[steps > 0].sum() if few else 1


def _revised(known: list[np.ndarray]) -> bool:
    """Whether the falls are those of totals that were revised, and not the noise of new cases.

    Revisions take back little of the rise. New cases that grow fast do not fall far either, but
    they are never smoother than Poisson counts, and they fall while they are still low.
    """
    series = [values[values > 0] for values in known if (values > 0).sum() >= 12]
    if not series or _taken_back(series) > 0.15:
        return False
    steps = np.concatenate([np.diff(values) for values in series])
    levels = np.concatenate([values[:-1] for values in series])
    falls = steps < 0
    sizes = -steps[falls] / np.sqrt(2 * levels[falls])
    bends = np.concatenate([np.diff(values, 2) / np.sqrt(6 * values[1:-1]) for values in series])
    # In units of their standard deviation, the second differences of Poisson counts have a median
    # size of 0.67, and their falls one of about 0.5.
    smooth = np.median(np.abs(bends)) < min(0.5, 0.67 * np.exp(-3.5 / np.sqrt(len(bends))))
    slight = np.median(sizes) < min(0.3, 0.5 * np.exp(-2.5 / np.sqrt(len(sizes))))
    # Noise in new cases grows with their level. The steps of a total do not.
    rates = np.abs(steps / levels)
    steady = np.median(rates) < 0.02 and np.median(rates[falls]) < 0.4 * np.median(rates[~falls])
    return bool(smooth or slight or steady)


def refuse_unless_totals(known: list[np.ndarray]) -> None:
    """Refuse counts that were said to be running totals, but keep losing what they gain."""
    steps = np.concatenate([np.diff(values[values > 0]) for values in known])
    rises, falls = steps[steps > 0], -steps[steps < 0]
    if len(falls) >= max(4, len(rises) / 2) and falls.sum() > rises.sum() / 2:
        raise InputError(
            f"These are not running totals: they fall {len(falls):,} times, by {falls.sum():,.0f} "
            f"in all, and rise by {rises.sum():,.0f}. Leave out --cumulative if they are new cases."
        )


def _is_exponential(values: np.ndarray) -> bool:
    """Steady growth has the same rate, and so the same R_t, under either reading."""
    if len(values) < 3 or values.min() <= 0:
        return False
    days = np.arange(len(values))
    line = np.exp(
        np.polyval(np.polyfit(days, np.log(values), 1, w=np.sqrt(values / values.max())), days)
    )
    return bool((np.abs(values - line) <= 1 + 0.02 * line).all())


def differenced(totals: Counts, missing: str) -> tuple[Counts, float]:
    """New cases, each covering the days since the total before, and the first total."""
    known = totals.take(~np.isnan(totals.cases))
    gaps = np.diff(known.numbers)
    step = int(np.median(gaps[:7])) if len(gaps) else 1
    spans = np.append(step, np.minimum(gaps, step) if missing == "zero" else gaps)
    cases, imported = (
        np.diff(known.cases, prepend=0),
        np.diff(np.nan_to_num(known.imported), prepend=0),
    )
    # The first total is one period's cases only if the outbreak begins with the file.
    if cases[0] > cases[1:8].max(initial=0):
        cases[0] = np.nan
    return Counts(known.numbers, cases, imported, spans, known.withheld), float(known.cases[0])
