"""`fit_delay` on plain intervals, pairs of cases, and dates within bounds."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesrt
from bayesrt import DataWarning, InputError
from bayesrt.data.arrivals.intervals import read_intervals
from bayesrt.data.line_list import read_line_list
from bayesrt.data.reading.options import ReadOptions
from bayesrt.distributions import parse_interval
from bayesrt.models.delay.windows import to_windows
from bayesrt.results.container import notes_of
from tests.support import Z, assert_same_distribution, run, short_run

QUICK = {"chains": 2, "draws": 400, "cores": 1, "seed": 1}
DAYS = [2, 5, 3, 9]
ONSETS = pd.date_range("2024-03-01", periods=4, freq="2D")
LATER = ONSETS + pd.to_timedelta(DAYS, "D")
DAY = pd.Timedelta(days=1)


def windows(source, as_of=None, max_delay=365, **options):
    intervals = read_intervals(source, ReadOptions(**options), as_of, [])
    return to_windows(intervals, as_of, max_delay)


def seen(found):
    """The cases by the days between their dates, with each spread evenly over its pairs of days."""
    cases = found.cases @ (found.seen / found.seen.sum(axis=1, keepdims=True))
    return {gap: round(count, 6) for gap, count in zip(found.gaps, cases, strict=True) if count}


def outbreak(rng, mean, variation, noise=0.0, end=30, size=60):
    """A line list of the cases up to a day, simulated one by one in continuous time."""
    times, infectors = list(rng.uniform(0, end / 2, size // 4)), [None] * (size // 4)
    for case, time in enumerate(times):
        for _ in range(rng.poisson(1.1) if len(times) < size else 0):
            later = time + rng.gamma(variation**-2, mean * variation**2)
            if noise:
                steps = np.arange(-60, 61)
                later += rng.choice(steps, p=special.softmax(-0.5 * (steps / noise) ** 2))
            if later < end + 1:
                times.append(later)
                infectors.append(f"c{case}")
    ids = [f"c{case}" for case in range(len(times))]
    return pd.DataFrame({"id": ids, "infector": infectors, "date": np.floor(times) + 100})


def pairs_of(cases):
    linked = cases.dropna()
    first = cases.set_index("id")["date"][linked["infector"]]
    return first.to_numpy(int), linked["date"].to_numpy(int)


def blurred(rng, first, second, end):
    """The same pairs, known to within a few days."""
    before, after = rng.integers(1, 6, (2, len(first)))
    first, second = first - rng.integers(0, before), end - (end - second) // after * after
    bounds = {"exposure_lower": first, "exposure_upper": first + before - 1}
    return pd.DataFrame(bounds | {"onset_lower": second - after + 1, "onset_upper": second})


def grid(*spans):
    """Points of the logs of the parameters, with their log prior."""
    axes = [np.linspace(*span) for span in spans]
    logs = np.reshape(np.meshgrid(*axes), (len(spans), -1)).T
    prior = stats.norm.logpdf(logs, [1.8, -0.5, -0.5][: len(spans)], [1, 0.7, 0.7][: len(spans)])
    return np.exp(logs.T)[..., None], prior.sum(axis=1)


def at_most(days, mean, variation):
    """The chance that a gamma delay puts two dates at most so many days apart, in closed form."""
    shape = variation**-2

    def integral(days):
        scaled = np.maximum(days, 0) * shape / mean
        return days * special.gammainc(shape, scaled) - mean * special.gammainc(shape + 1, scaled)

    return integral(days + 1) - integral(days)


def assert_matches(fitted, density, means, sds):
    chosen = np.random.default_rng(1).choice(len(density), 3000, p=special.softmax(density))
    draws = np.stack([fitted.posterior["mean"], fitted.posterior["sd"]], axis=-1)
    assert_same_distribution(draws, np.c_[means, sds][chosen])


@short_run
def test_bounds_with_truncation_against_a_grid():
    rng = np.random.default_rng(1)
    table = blurred(rng, *pairs_of(outbreak(rng, 7, 0.5, end=20)), 120)
    (mean, variation), density = grid((1.4, 3.2, 120), (-1.8, 0.4, 60))
    below = at_most(np.arange(-40, 40), mean, variation)
    for first, last, lower, upper in table.to_numpy():
        days = np.arange(first, last + 1) - 40
        chances = (below[:, upper - days] - below[:, lower - 1 - days]).sum(axis=1)
        density += np.log(chances.clip(1e-300) / below[:, 120 - days].sum(axis=1))
    assert_matches(bayesrt.fit_delay(table, as_of=120, **QUICK), density, mean, mean * variation)


@pytest.mark.slow
@short_run
def test_a_line_list_with_negative_intervals_against_a_grid():
    cases = outbreak(np.random.default_rng(2), 4, 0.6, noise=3, end=20)
    first, second = pairs_of(cases)
    (mean, variation, noise), density = grid((0.4, 2.6, 50), (-2.5, 1, 24), (-2, 1, 30))
    gaps, days = np.arange(-30, 40), np.arange(70)
    distinct, which = np.unique(np.c_[mean, variation], axis=0, return_inverse=True)
    plain = np.diff(at_most(np.arange(-1, 70), *distinct.T[..., None]))[which.ravel()]
    kernel = stats.norm.pdf(np.arange(-99, 40), scale=mean * noise)
    chances = np.transpose([(plain * kernel[:, gap - days + 99]).sum(axis=1) for gap in gaps])
    chances = chances.clip(1e-300)
    density += np.log(chances[:, second - first + 30]).sum(axis=1)
    density -= np.log(chances.cumsum(axis=1)[:, 120 - first + 30]).sum(axis=1)
    assert (second < first).sum() > 2
    fitted = bayesrt.fit_delay(cases, as_of=120, **QUICK)
    # The grid is coarse, so each point stands for the means around it.
    mean = mean * np.exp(np.random.default_rng(1).uniform(-0.022, 0.022, mean.shape))
    assert_matches(fitted, density, mean, mean * np.hypot(variation, noise))


@pytest.mark.parametrize(
    "source",
    [
        DAYS,
        np.array(DAYS, float),
        pd.Series(DAYS, index=list("abcd"), dtype="Int64"),
        pd.Series(LATER - ONSETS),
        (LATER - ONSETS).to_numpy(),
        list((LATER - ONSETS).to_pytimedelta()),
        pd.DataFrame({"id": list("abcd"), "age": [30, 41, 52, 9], "delay": DAYS}),
        pd.DataFrame({"days": [*DAYS, 4], "cases": [1, 1, 1, 1, 0]}),
        pd.DataFrame({"onset": ONSETS, "serial_interval": DAYS}),
        pd.DataFrame({"incubation_min": DAYS, "incubation_max": DAYS}),
        pd.DataFrame({"infectee_onset": LATER, "infector_onset": ONSETS}),
        pd.DataFrame({"date_lower": ONSETS, "date_upper": ONSETS, "report_date": LATER}),
        pd.DataFrame({"onset": LATER, "exposure_start": ONSETS, "exposure_end": ONSETS}),
        pd.DataFrame({"EL": 0, "ER": 1, "SL": DAYS, "SR": np.add(DAYS, 1), "type": 0}),
        pd.DataFrame({"EL": 0.5, "ER": 0.5, "SL": np.add(DAYS, 0.5), "SR": np.add(DAYS, 0.5)}),
        pd.DataFrame(
            {"pdate_lwr": ONSETS, "pdate_upr": ONSETS + DAY, "sdate_lwr": LATER}
            | {"sdate_upr": LATER + DAY, "obs_date": LATER[-1]}
        ),
        "2\n5\n3\n9\n",
        "infector_onset;infectee_onset\n01/03/24;03/03/24\n01/03/24;06/03/24\n10/03/24;13/03/24\n"
        "10/03/24;19/03/24\n",
        "id,infector,date\na,,2024-03-01\nb,a,2024-03-03\nc,a,2024-03-06\nd,b,2024-03-06\n"
        "e,c,2024-03-15\n",
    ],
)
def test_every_form_gives_the_same_intervals(source):
    source = io.StringIO(source) if isinstance(source, str) else source
    assert seen(windows(source)) == dict.fromkeys(DAYS, 1)


def test_fractions_missing_values_and_long_intervals():
    found = windows([2.3, 0, -1, 400, np.nan, None])
    assert seen(found) == {-1: 1, 0: 1, 2: 0.7, 3: 0.3}
    assert "2 intervals with a missing" in found.notes[0] and "over 365 days" in found.notes[1]


def test_an_exact_instant_is_not_the_whole_of_its_day():
    found = windows(pd.DataFrame({"EL": 0, "ER": 0, "SL": [3, 3, 3], "SR": 4}))
    assert seen(found) == {3: 1.5, 4: 1.5}


def test_as_of_is_the_last_date_only_of_reports_and_line_lists():
    pairs = pd.DataFrame({"infector_onset": ONSETS, "infectee_onset": LATER})
    bounds = pd.DataFrame({"date": ONSETS, "report_date_min": LATER, "report_date_max": LATER})
    cases = outbreak(np.random.default_rng(1), 5, 0.5)
    assert windows(pairs).facts["as_of"] == "" and windows(bounds).facts["as_of"] == "2024-03-16"
    assert sum(seen(windows(pairs, "2024-03-10")).values()) == 3
    assert f"taken to end on day {cases['date'].max():.0f}" in windows(cases).notes[-1]
    assert np.ptp(windows(cases, 5000).visible, axis=0).max() == 0


@pytest.mark.parametrize(
    "table",
    [
        {"date": ONSETS, "delay": DAYS},
        {"infectee_onset": ONSETS, "report_date": LATER},
        {"onset_start": ONSETS, "onset_end": ONSETS, "report_date": LATER, "cases": DAYS},
        {"date": ONSETS, "report_date": LATER, "age_min": 5, "age_max": 9},
        {"date": ONSETS, "report_date": LATER, "exposure_min": ONSETS, "exposure_max": ONSETS},
        {"id": list("abcd"), "infector": ["", "a", "a", "b"], "date": ONSETS, "report_date": LATER},
    ],
)
def test_reports_stay_reports(table):
    assert read_intervals(pd.DataFrame(table), ReadOptions(), None, []) is None


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        ([], {}, "no intervals"),
        (pd.Series(DAYS, name="cases"), {}, "holds counts"),
        ({"infector": [1, 1], "infectee": [2, 3]}, {}, "need their onsets"),
        ({"id": [1, 2], "infector": None, "date": ONSETS[:2]}, {}, "0 intervals"),
        ([3, 4, np.nan], {}, "2 intervals, and a fit needs 3"),
        ([3, "soon", 4], {}, "'soon' on line 2 is not a number"),
        ([3, np.inf, 4], {}, "is not a number"),
        ([0, 0, 0], {}, "mean of 0 days"),
        ([-5, -4, 3], {}, "mean of -2 days.*swapped"),
        ([5, 4, -360], {}, "is -360 days"),
        (DAYS, {"as_of": "2024-01-01"}, "as_of cannot be used"),
        (DAYS, {"region": "North"}, "names of regions"),
        ({"interval": DAYS, "incubation": DAYS}, {}, "Which of"),
        ({"a": ONSETS, "b": ONSETS, "c_min": ONSETS, "c_max": LATER}, {}, "Which of"),
        (
            {"date_lower": LATER, "date_upper": ONSETS, "report_date": LATER},
            {},
            "'date_upper' is before 'date_lower' in row 1, 2, 3, 4",
        ),
    ],
)
def test_errors(source, options, words):
    with pytest.raises(InputError, match=words):
        bayesrt.fit_delay(source, **options)


@pytest.mark.slow
@short_run
def test_few_intervals_give_a_wide_answer():
    fitted = bayesrt.fit_delay([4, 9, 6], **QUICK)
    low, high = np.quantile(fitted.posterior["mean"], [0.025, 0.975])
    assert low < 4.5 and high > 10 and "only 3 intervals" in notes_of(fitted)[0]


@pytest.mark.slow
@short_run
def test_a_wrong_shape_is_called_out():
    with pytest.warns(bayesrt.FitWarning, match="of the delays were up to"):
        bayesrt.fit_delay([1, 12] * 100, **QUICK | {"draws": 50})


@pytest.mark.slow
@short_run
def test_hong_kong_from_the_command_line_to_a_generation_time(shared, tmp_path):
    file = shared / "data/outbreaks/hong_kong_2020_pairs.csv"
    flags = [word for name, value in QUICK.items() for word in (f"--{name}", value)]
    output = run("delay", file, *flags, "--out", tmp_path)
    assert "serial interval from 142 pairs" in output and "poor stand-in" in output
    stored, days = bayesrt.load(tmp_path), pd.read_csv(file)["serial_interval"]
    for name, plain in (("mean", days.mean()), ("sd", days.std())):
        assert abs(stored.posterior[name].mean() - plain) < stored.posterior[name].std()
    axes = bayesrt.plot_delay(stored)
    assert sum(bar.get_height() for bar in axes.patches) == pytest.approx(1)
    assert axes.get_xlim()[0] < -1 and bayesrt.diagnose(stored).fits
    with pytest.warns(DataWarning, match="poor stand-in"):
        assert parse_interval("delay", tmp_path).uncertain
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert str(parse_interval("generation_time", stored, warn=False)) in output
    small = {"generation_time": stored, "draws": 50, "seed": 1, "cores": 1}
    rt = bayesrt.fit_rt(bayesrt.demo_cases()[:30], sampler="laplace", **small)
    del small["cores"]
    for result in (rt, bayesrt.fit_r0(growth_rate=0.1, **small)):
        assert "poor stand-in" in bayesrt.describe(result)


@pytest.mark.slow
@short_run
def test_mers(shared, tmp_path):
    cases, pairs = (shared / f"data/outbreaks/mers_korea_2015_{n}.csv" for n in ("cases", "pairs"))
    plain = bayesrt.fit_delay(pairs, **QUICK)
    means = plain.posterior["mean"]
    assert abs(means.mean() - 14.47) < means.std() / 2 and not plain.attrs["caution"]
    truncated = bayesrt.fit_delay(read_line_list(cases, pairs=pairs), **QUICK)
    assert truncated.posterior["mean"].mean() > means.mean() + means.std() / 2
    flags = [word for name, value in QUICK.items() for word in (f"--{name}", value)]
    output = run("delay", cases, "--pairs", pairs, *flags, "--out", tmp_path)
    assert truncated.attrs["distribution"] in output and "as of 2015-06-16" in output


@pytest.mark.long
@pytest.mark.parametrize("kind", ["truncated", "bounds", "negative"])
@pytest.mark.filterwarnings("ignore::bayesrt.errors.FitWarning")
@short_run
def test_calibration_on_simulated_outbreaks(kind):
    rng, ranks = np.random.default_rng(1), []
    priors = {"log_mean": {"mean": 1.8, "sd": 0.4}, "log_variation": {"mean": -0.5, "sd": 0.4}}
    while len(ranks) < 200:
        mean, variation, noise = np.exp(rng.normal([1.8, -0.5, -0.5], 0.4))
        noise *= kind == "negative"
        cases = outbreak(rng, mean, variation, mean * noise)
        first, second = pairs_of(cases)
        # Choosing outbreaks by their data alone leaves the posterior as it is.
        if len(first) < 5 or (second < first).any() != bool(noise) or (second - first).sum() <= 0:
            continue
        data = blurred(rng, first, second, 130) if kind == "bounds" else cases
        options = {"chains": 1, "draws": 297, "cores": 1, "seed": len(ranks)}
        draws = bayesrt.fit_delay(data, as_of=130, priors=priors, **options).posterior
        truths = {"mean": mean, "sd": mean * np.hypot(variation, noise)}
        ranks.append([(draws[name].values[0, ::3] < true).sum() for name, true in truths.items()])
    for name, own in zip(truths, np.transpose(ranks), strict=True):
        chance = stats.chisquare(np.bincount(own // 10, minlength=10)).pvalue
        covered = ((own >= 5) & (own < 95)).mean()
        print(f"{kind} {name}: p {chance:.2f}, mean rank {own.mean():.1f}, in 90% {covered:.3f}")
        assert chance > 0.001 and abs(own.mean() - 49.5) < Z * np.sqrt(100**2 / 12 / len(own))
