"""The features combine: every pair of them finds a simulated flat R_t, by every way to fit."""

import itertools
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import InputError, Signal
from bayesrt.results.container import groups_of, notes_of
from bayesrt.results.view import ResultView
from tests.models import late
from tests.support import Z, short_run

pytestmark = [short_run, pytest.mark.filterwarnings("ignore::bayesrt.DataWarning")]

FEATURES = [
    *("as_of", "max_delay", "release_column", "signals", "tests", "prior_draws", "truncation"),
    *("imported", "covariates", "horizon"),
]
PAIRS = list(itertools.combinations(FEATURES, 2))
REFUSED = {("max_delay", "truncation"): "max_delay cannot be used with truncation"}
# Each of these has all the features that can go together.
MOST = [tuple(f for f in FEATURES if f != left_out) for left_out in ("max_delay", "truncation")]

DAYS, LOCAL, IMPORTED = 42, 300, 100
CHANCES = np.array([0.4, 0.3, 0.2, 0.1])
DATES = pd.date_range(late.FIRST, periods=DAYS + 5)
TODAY = DATES[DAYS - 1]
QUICK = {"generation_time": "gamma:4,2", "sampler": "laplace", "chains": 1, "draws": 400, "seed": 1}


@dataclass
class Outbreak:
    """Steady infections, published in the way that these features need.

    Whatever a feature allows for would otherwise pass for a change in R_t: the last counts are not
    complete, the tests rise, and the reports after ``as_of`` are ten times too large.
    """

    features: tuple
    regions: str
    backtest: bool = False
    options: dict = field(init=False)

    def __post_init__(self):
        has = self.features.__contains__
        self.rng = np.random.default_rng([FEATURES.index(name) for name in self.features])
        self.tests = np.round(5000 * np.exp(0.04 * np.arange(len(DATES)).clip(8, 24)))
        masks = {name: DATES[12 + 6 * n] for n, name in enumerate(self.regions)}
        given = {
            "as_of": {"as_of": TODAY},
            "max_delay": {"max_delay": 3},
            "release_column": {"release_column": "release"},
            "signals": {"signals": {"admissions": Signal(self._admissions(), delay="gamma:3,1")}},
            "tests": {"tests": self._by_region(lambda: {"date": DATES, "tests": self.tests})},
            "prior_draws": {"prior_draws": 20},
            "truncation": {"truncation": CHANCES},
            "covariates": {"measures": {"Masks": masks}},
            "horizon": {"horizon": 5},
        }
        self.options = {k: v for name in given if has(name) for k, v in given[name].items()}

    @property
    def rt(self):
        return LOCAL / (LOCAL + IMPORTED) if "imported" in self.features else 1

    def _by_region(self, columns):
        tables = [pd.DataFrame({"region": name, **columns()}) for name in self.regions]
        return pd.concat(tables, ignore_index=True)

    def _admissions(self):
        return self._by_region(lambda: {"date": DATES[:DAYS], "cases": self.rng.poisson(60, DAYS)})

    def _reports(self):
        seen = (
            (self.tests / self.tests[0]) ** 0.8 if "tests" in self.features else 1 + 0 * self.tests
        )
        reports = late.table(self.rng.poisson(np.outer(LOCAL * seen, CHANCES)))
        if "imported" in self.features:
            reports["imported"] = self.rng.poisson(np.outer(IMPORTED * seen, CHANCES)).ravel()
            reports["cases"] += reports["imported"]
        return dict(reports.items())

    def cases(self):
        has, reports = self.features.__contains__, self._by_region(self._reports)
        counts = list(reports.columns.intersection(["cases", "imported"]))
        later = reports["report_date"] > TODAY
        two_dates = has("as_of") or has("max_delay") or (has("truncation") and self.backtest)
        if has("as_of"):
            reports.loc[later, counts] *= 10
            reports = reports[reports["report_date"] <= DATES[-1]]
        elif two_dates or has("release_column") or has("truncation"):
            reports = reports[~later]
        else:
            reports = reports[reports["date"] <= TODAY]

        def totals(known):
            return known.groupby(["region", "date"], as_index=False)[counts].sum()

        if has("release_column"):
            days = DATES[(DATES[15] <= DATES) & (reports["report_date"].max() >= DATES)]
            known = (totals(reports[reports["report_date"] <= d]).assign(release=d) for d in days)
            return pd.concat(known, ignore_index=True)
        return reports if two_dates else totals(reports)


def assert_flat(idata, outbreak):
    has = outbreak.features.__contains__
    for region in ResultView(idata).regions():
        rt = region.rt.values[0]
        assert region.rt["date"][-1] == TODAY
        assert (np.abs(rt.mean(axis=0) - outbreak.rt) < Z * rt.std(axis=0)).all()
        # A band that covers by being wide would not do.
        assert np.median(rt.std(axis=0)) < 0.05 and rt[:, -1].std() < 0.15
        assert ("prior_predictive" in region.groups) == has("prior_draws")
        assert region.has_forecast == has("horizon")
        assert ("admissions" in region.signal_names) == has("signals")
        assert ("elasticity" in region.groups["posterior"]) == has("tests")
        late_reports = has("as_of") or has("max_delay") or has("release_column")
        assert ("nowcast" in region.groups) == (late_reports and not has("truncation"))
    if has("covariates"):
        effect = groups_of(idata)["posterior"]["effect"]
        assert abs(effect.mean()) < Z * effect.std()
    # Every result works with the rest of the package.
    assert bayesrt.describe(idata) and len(bayesrt.bands(idata))


def by_fit_rt(features, tmp_path):
    outbreak = Outbreak(features, "A")
    idata = bayesrt.fit_rt(outbreak.cases(), **outbreak.options, **QUICK)
    assert_flat(idata, outbreak)
    return idata


def by_fit_pooled(features, tmp_path):
    outbreak = Outbreak(features, "AB")
    idata = bayesrt.fit_pooled(outbreak.cases(), **outbreak.options, **QUICK)
    assert ResultView(idata).region_names == ["A", "B"]
    assert_flat(idata, outbreak)
    return idata


def by_fit_regions(features, tmp_path):
    outbreak = Outbreak(features, "B")
    options = {"keep_posteriors": True, "progress": False, **outbreak.options, **QUICK}
    batch = bayesrt.fit_regions(outbreak.cases(), tmp_path / "batch", **options)
    assert_flat(batch.posterior("B"), outbreak)
    assert ("covariates" not in features) or list(batch.effects["region"]) == ["B"]


def by_backtest(features, tmp_path, regions="A", **more):
    outbreak, origin = Outbreak(features, regions, backtest=True), DATES[DAYS - 10]
    options = {"horizon": 5, "origins": [origin], "workers": 1, "progress": False, **more}
    scores = bayesrt.backtest(outbreak.cases(), **options | outbreak.options, **QUICK)
    assert list(scores["region"]) == [name for name in regions for _ in range(5)]
    assert (scores["origin"] == origin).all()
    # At a flat R_t, the first day of the forecast is right within its own narrow band.
    soon = scores[scores["days_ahead"] == 1]
    sds = (soon["upper_95"] - soon["lower_95"]) / 4
    assert ((soon["median"] - soon["observed"]).abs() < Z * sds).all()
    assert (sds < 0.2 * soon["observed"]).all()


def by_pooled_backtest(features, tmp_path):
    by_backtest(features, tmp_path, "AB", pooled=True)


WAYS = [by_fit_rt, by_fit_regions, by_fit_pooled, by_backtest, by_pooled_backtest]


@pytest.mark.slow
@pytest.mark.parametrize("features", PAIRS + MOST, ids="+".join)
@pytest.mark.parametrize("way", WAYS, ids=lambda way: way.__name__)
def test_features_together_find_a_flat_rt(way, features, tmp_path):
    if features in REFUSED:
        with pytest.raises(InputError, match=REFUSED[features]):
            way(features, tmp_path)
    else:
        way(features, tmp_path)


@pytest.mark.parametrize("way", [by_fit_rt, by_fit_pooled])
def test_a_result_with_every_feature_is_stored_and_drawn(way, tmp_path):
    idata = way(MOST[1], tmp_path)
    bayesrt.save(idata, tmp_path / "posterior.nc")
    again = bayesrt.load(tmp_path / "posterior.nc")
    pd.testing.assert_frame_equal(bayesrt.bands(again), bayesrt.bands(idata))
    assert bayesrt.describe(again) == bayesrt.describe(idata) and notes_of(again)
    bayesrt.plot_rt(again)
    bayesrt.plot_cases(again, **({"region": "B"} if way is by_fit_pooled else {}))
    bayesrt.plot_effects(again)
    bayesrt.write_report(again, tmp_path / "report.html")
