import numpy as np
from matplotlib import pyplot

import bayesrt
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
