"""Every layout of a result, seen by region and signal."""

import numpy as np
import pytest

import bayesrt
from bayesrt.results.view import ResultView
from tests.support import ROOT

STORED = ROOT / "tests" / "formats" / "v1"


@pytest.mark.parametrize(
    ("file", "regions", "signals"),
    [
        ("local_level.nc", 1, ["cases"]),
        ("renewal.nc", 1, ["cases"]),
        ("fit-43bf55d/posterior.nc", 1, ["cases"]),
        ("signals.nc", 1, ["cases", "water"]),
        ("pooled/posterior.nc", 2, ["cases"]),
    ],
)
def test_every_stored_layout_has_regions_with_signals(file, regions, signals):
    view = ResultView(bayesrt.load(STORED / file))
    assert [region.name for region in view.regions()] == view.region_names
    assert len(view.region_names) == regions
    for region in view.regions():
        assert [signal.name for signal in region.signals] == signals
        assert region.rt.dims == ("chain", "draw", "date")
        for signal in region.signals:
            assert np.array_equal(signal.reports["date"], region.rt["date"])
            assert signal.daily_forecast.shape == region.forecast["rt"].shape
        table, published = region.counts.by_day(), region.counts.reports["published"]
        assert table["published"].sum() == pytest.approx(float(published.sum()))


def test_a_plain_fit_has_no_signal_but_its_cases(demo_fit):
    with pytest.raises(bayesrt.InputError, match="signal must be one of 'cases'"):
        ResultView(demo_fit).region().signal("deaths")
