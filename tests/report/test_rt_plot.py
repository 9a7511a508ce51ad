from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import bayesrt
from bayesrt.report import line_labels, style
from tests.support import short_run


def test_the_plot_draws_the_bands_on_the_given_axes(demo_fit):
    ax = pyplot.subplot()
    assert bayesrt.plot_rt(demo_fit, interventions={"Lock$down$^": "2024-01-27"}, ax=ax) is ax
    lines = {line.get_label(): line for line in ax.lines}
    np.testing.assert_allclose(lines["Mean"].get_ydata(), bayesrt.bands(demo_fit)["mean"])
    assert lines["Forecast"].get_linestyle() == "--"
    assert len(ax.collections) == 4
    assert "7 infectious days" in ax.get_title("left")
    ax.figure.canvas.draw()


@short_run
def test_masked_days_and_poor_fits_are_marked():
    cases = np.full(30, 500.0)
    cases[14] = np.nan
    ax = bayesrt.plot_rt(bayesrt.fit_rt(cases, draws=10, seed=1))
    assert list(
        next(line for line in ax.lines if line.get_label() == "Day not used").get_xdata()
    ) == [15]
    assert ax.get_title("left").startswith("NOT CONVERGED")


def bands_of(median, upper):
    return pd.DataFrame({"date": range(len(median)), "median": median, "upper_95": upper})


def test_an_uninformed_band_is_cut_and_marked():
    ax = pyplot.subplot()
    style.limit_rt_axis(ax, [bands_of([2, 1.5, 1.2], [70, 9, 1.4])])
    assert ax.get_ylim() == pytest.approx((0, 3.3))
    assert list(ax.lines[0].get_xdata()) == [0, 1] and ax.lines[0].get_label() == "Band goes higher"


def test_a_high_band_that_the_data_inform_is_whole():
    ax = pyplot.subplot()
    style.limit_rt_axis(ax, [bands_of([2, 6, 1.2], [70, 9, 1.4])])
    assert ax.get_ylim()[1] == pytest.approx(9.9)


@pytest.mark.parametrize(("count", "named"), [(3, 3), (53, 53), (200, 76)])
def test_lines_are_named_in_their_order_without_overlap(count, named):
    ax = style.axes(None, line_labels.size_for(count))
    ends = np.random.default_rng(1).normal(1, 0.01, count)
    lines = ax.plot([0, 1], np.array([np.ones(count), ends]))
    ax.set_ylim(0, 2)
    line_labels.label_ends(ax, lines, [f"R{line}" for line in range(count)])
    ax.figure.canvas.draw()
    labels = [text for text in ax.texts if text.get_text().startswith("R")]
    assert len(labels) == named
    assert [labels[i].get_text() for i in (0, -1)] == [f"R{ends.argmin()}", f"R{ends.argmax()}"]
    boxes = [label.get_window_extent() for label in labels]
    assert all(lower.y1 <= upper.y0 + 1 for lower, upper in pairwise(boxes))
