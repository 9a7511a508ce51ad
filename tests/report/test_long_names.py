import pytest

import bayesrt
from bayesrt import analysis, simulation
from tests.support import short_run

LONG = "Autonomous Province of the Mountain Valleys,\nand of the Outlying Islands " * 6


def plots(prefix):
    cases = bayesrt.demo_cases().assign(region=f"{prefix}A")
    idata = bayesrt.fit_rt(cases, draws=400, seed=1)
    regions, dates = simulation.demo_regions()
    regions["region"], dates["region"] = prefix + regions["region"], prefix + dates["region"]
    r0 = bayesrt.fit_r0(regions, end="2024-01-14", draws=50, seed=1)
    periods = {
        f"{prefix}1": ("2024-01-15", "2024-01-27"),
        f"{prefix}2": ("2024-02-01", "2024-04-01"),
    }
    rt, measure = regions.rename(columns={"true_rt": "mean"}), f"{prefix}M"
    study = analysis.event_study(rt, dates.assign(measure=measure), measure)
    return [
        bayesrt.plot_rt(idata, interventions={measure: "2024-04-27"}),
        bayesrt.plot_cases(idata),
        bayesrt.plot_r0(r0, kind="growth"),
        bayesrt.plot_phases(analysis.compare_phases(idata, cases, periods)),
        bayesrt.plot_event_study(study, label=measure),
        bayesrt.plot_r0(r0, kind="regions"),
    ]


@pytest.mark.slow
@short_run
def test_long_names_leave_room_for_the_data_and_stay_distinct():
    for ax in plots(LONG):
        ax.figure.canvas.draw()
        assert (ax.get_position().size > 0.6).all(), ax.get_title("left")
        drawn = ax.get_tightbbox()
        assert ax.figure.bbox.padded(1).contains(*drawn.max), ax.get_title("left")
    assert len({label.get_text() for label in ax.get_yticklabels()}) == 13
