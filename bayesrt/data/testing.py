"""The number of tests, which is read as cases are."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt.data.reader import read
from bayesrt.data.reading.options import ReadOptions
from bayesrt.errors import InputError

_STEADY = 0.05  # the sd of log tests around steady growth


def read_tests(source: Any, options: ReadOptions, ask: bool, tolerant: bool) -> pd.DataFrame:
    """As `data.reader.read`. Tests that only rise are not doubted where they rise smoothly."""
    try:
        frame = read(source, options, ask, tolerant)
    except InputError as error:
        if (smooth := _if_smooth(source, options, tolerant)) is None:
            raise InputError(f"In the tests: {_reworded(str(error))}") from None
        frame = smooth
    notes = [f"Tests: {_reworded(note)}" for note in json.loads(frame.attrs["notes"])]
    frame.attrs |= {
        "notes": json.dumps(notes),
        "description": _reworded(frame.attrs["description"]),
    }
    return frame


def _if_smooth(source: Any, options: ReadOptions, tolerant: bool) -> pd.DataFrame | None:
    with suppress(InputError):
        frame = read(source, replace(options, incident=True), False, tolerant)
        if all(_is_smooth(own.dropna().to_numpy()) for _, own in frame.groupby("region")["cases"]):
            return frame
    return None


def _reworded(text: str) -> str:
    text = text.replace("--cumulative", "--tests-cumulative").replace(" cases", " tests")
    return text.replace("--incident", "--tests-incident")


def _is_smooth(tests: np.ndarray) -> bool:
    """Totals of real counts have steps with Poisson noise. Steady growth is the same either way."""
    if len(tests) < 3 or tests.min() <= 0:
        return False
    days, steps = np.arange(len(tests)), np.diff(tests)
    left = np.log(tests) - np.polyval(np.polyfit(days, np.log(tests), 1), days)
    bends = np.abs(np.diff(steps)) / np.sqrt(2 * np.abs(steps[1:]) + 1)
    return bool(np.median(bends) < 0.3 or (left.std() < _STEADY and tests[-1] > 3 * tests[0]))
