import numpy as np
import pytest

from bayesrt.data.reader import one_series
from bayesrt.data.reporting.steps import Treatment, to_reports
from bayesrt.data.stock import StockRule, growth_of
from bayesrt.errors import InputError

YOUNG = [0] * 7 + [60, 60, 30, 40, 50, 60, 70, 80, 90, 100, 110, 120, 130, 140]


def growth(counts, **rule):
    treatment = Treatment("as-given", rule.get("cleaning", True))
    reports = to_reports(one_series(np.array(counts, float))[0], treatment)
    return growth_of(reports, StockRule(**rule))


def test_the_stock_starts_at_the_running_total():
    result = growth(YOUNG)
    assert result.dates[0] == 10
    assert result.stock[0] == pytest.approx(120 * 6 / 7 + 30)
    assert result.rate[:2] == pytest.approx(
        [result.stock[0] / 120 - 1, result.stock[1] / result.stock[0] - 1]
    )
    assert result.notes == ()


def test_a_negative_count_adds_nothing_and_masks_two_days():
    counts = [*YOUNG, -10, 100, 100]
    result = growth(counts)
    assert list(result.dates[~result.observed]) == [22, 23]
    assert result.stock[-3] == pytest.approx(result.stock[-4] * 6 / 7)
    raw = growth(counts, cleaning=False)
    assert raw.observed.all()
    assert raw.stock[-3] == pytest.approx(raw.stock[-4] * 6 / 7 - 10)
    with pytest.raises(InputError, match="day 22 makes the infected stock negative"):
        growth([*YOUNG, -1e4], cleaning=False)


@pytest.mark.parametrize(
    ("quiet_days", "implied_r", "masked"),
    [(0, 9.9, False), (0, 10.1, True), (25, 5.1, True), (25, 4.9, False)],
)
def test_implausible_jumps_are_masked(quiet_days, implied_r, masked):
    counts = YOUNG + [0] * quiet_days
    result = growth([*counts, implied_r * growth(counts).stock[-1] / 7])
    assert result.observed[-1] != masked
    assert any("R >= 10" in note for note in result.notes) == masked


def test_a_missing_day_is_not_a_zero():
    counts = np.full(40, 700.0)
    counts[20:23] = np.nan
    result = growth(counts)
    assert list(result.dates[~result.observed]) == [21, 22, 23]
    np.testing.assert_allclose(result.rate[result.observed], 0, atol=1e-12)


def test_a_given_starting_stock_is_used():
    assert growth([700] * 20, starting_stock=2450).rate[0] == pytest.approx(1 / 7)
