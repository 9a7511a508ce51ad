from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import special, stats

import bayesrt
from bayesrt import NormalPrior, RenewalPriors, ScalePrior
from bayesrt.batch.renewal_priors import run as batch
from bayesrt.batch.renewal_priors.evidence import DRAWS, references, summarise
from bayesrt.batch.renewal_priors.learning import held_out, learned
from bayesrt.batch.renewal_priors.marginal import EDGES, QUANTITY, Evidence, in_force, masses
from bayesrt.engines import Nuts, get_engine
from bayesrt.models.approximation.samplers import Posterior
from bayesrt.models.counts import posed
from bayesrt.results.folders import kinds, recognition
from bayesrt.results.mixing import rhat_and_ess
from tests.support import Z, dated, regions_table, run, short_run
from tools.bundled_priors import SOURCES

DEFAULTS = RenewalPriors.load()
BROAD = [priors.to_dict() for priors in references(DEFAULTS)]
GENERATION = np.array([0, 0.1, 0.2, 0.3, 0.2, 0.1, 0.1])
LAPLACE_ERROR = 0.3  # the most in a log volatility, by the manual
HERE = {"model": "renewal", "workers": 1, "progress": False}


def simulate(rng, volatility, overdispersion, days=75):
    """Poisson offspring of an R_t whose growth rate takes a heavy-tailed step in three days."""
    momentum, changes, lags = rng.beta(1, 3), [0.0], np.arange(len(GENERATION))
    for step in stats.hypsecant.rvs(size=days // 3 + 1, random_state=rng):
        changes.append(momentum * changes[-1] + volatility * step)
    infections = [1e5] * len(lags)
    for growth in np.interp(np.arange(days) / 3, range(len(changes)), np.cumsum(changes)):
        infectious = GENERATION[1:] @ infections[: -len(lags) : -1]
        infections.append(rng.poisson(infectious / (GENERATION @ np.exp(-growth * lags))))
        if not 30 < infections[-1] < 1e9:
            break
    size = overdispersion**-2
    return dated(rng.poisson(rng.gamma(size, np.array(infections[len(lags) :]) / size)))


def table_of(series):
    return pd.concat(series, names=["region", "date"]).rename("cases").reset_index()


def noisy_readings(rng, readings, error):
    """Evidence of series that each show only their log volatility, with a normal error."""
    summaries = []
    for reading in readings:
        draws = {name: [] for name in EDGES}
        for tables in BROAD:
            prior, scale = tables["log_volatility"], tables["transmission_noise"]["sd"]
            variance = 1 / (prior["sd"] ** -2 + error**-2)
            mean = variance * (prior["mean"] / prior["sd"] ** 2 + reading / error**2)
            draws["volatility"].append(rng.lognormal(mean, np.sqrt(variance), DRAWS))
            noise = tables["log_overdispersion"].values()
            draws["overdispersion"].append(rng.lognormal(*noise, DRAWS))
            draws["process_scale"].append(scale * np.hypot(rng.normal(size=DRAWS), 0.2))
            draws["weekday"].append(tables["weekday"]["sd"] * np.sqrt(rng.chisquare(6, DRAWS)))
        bins = {k: np.digitize(np.concatenate(v), EDGES[k][1:-1]) for k, v in draws.items()}
        summaries.append({"bins": bins, "contrasts": 6})
    return Evidence.of(summaries, BROAD)


@pytest.mark.parametrize("noise", [None, NormalPrior(-1, 0.5)])
def test_the_priors_are_those_of_the_stan_program(noise):
    priors = replace(DEFAULTS, log_overdispersion=noise, transmission_noise=ScalePrior(4))
    job = batch.checked_job(regions_table("A", 21), None, {"priors": priors, "delay": "gamma:3,2"})
    program = get_engine(None).load("renewal_prior", posed(job.panel, job.settings)[1].stan_data())
    names = ["volatility", "stream_noise", "process_scale", "contrasts"]
    *draws, contrasts = program.sample(names, 1, 2000, 1).variables.values()
    found = dict(zip(EDGES, [*draws, np.linalg.norm(contrasts, axis=-1)], strict=True))
    for name, prior in in_force(priors.to_dict()).items():
        below = (found[QUANTITY[name]].reshape(-1, 1) < EDGES[QUANTITY[name]][1:]).mean(axis=0)
        assert below == pytest.approx(masses(name, prior, 6).cumsum(), abs=Z * 0.5 / np.sqrt(2000))


def test_reweighting_gives_a_known_marginal_likelihood():
    evidence = noisy_readings(np.random.default_rng(1), [-4.0] * 20, 0.5)
    first = DEFAULTS.to_dict() | {"log_volatility": {"mean": -5.5, "sd": 1}}
    # The readings say nothing of the other quantities, so their priors must make no difference.
    second = first | {
        "log_volatility": {"mean": -4.2, "sd": 0.25},
        "log_overdispersion": {"mean": -1, "sd": 0.6},
        "transmission_noise": {"sd": 6},
        "weekday": {"sd": 0.25},
    }
    exact = np.diff(stats.norm.logpdf(-4, [-5.5, -4.2], np.hypot([1, 0.25], 0.5)))[0]
    found = evidence.log_marginal(second) - evidence.log_marginal(first)
    assert found.mean() == pytest.approx(exact, abs=Z * stats.sem(found))
    assert found.std() < 0.3


def test_regions_that_are_alike_leave_a_spread():
    evidence = noisy_readings(np.random.default_rng(2), [-4.0] * 12, 0.1)
    prior = learned(evidence, BROAD[0])["log_volatility"]
    assert prior["mean"] == pytest.approx(-4, abs=0.05) and 0.2 < prior["sd"] < 0.3


@pytest.mark.parametrize(("mean", "better"), [(-4, False), (-7, True)])
def test_new_priors_are_called_better_only_than_wrong_ones(mean, better):
    readings = stats.norm.ppf(np.arange(0.5, 8) / 8, -4, np.hypot(0.5, 0.2))
    evidence = noisy_readings(np.random.default_rng(3), readings, 0.2)
    start = BROAD[0] | {"log_volatility": {"mean": mean, "sd": 0.5}}
    _, found = held_out(evidence, list("ABCDEFGH"), start, BROAD[0])
    assert found["better"] == better == ("NOT" not in found["verdict"])


@pytest.mark.slow
def test_the_command_writes_its_files_and_goes_on_where_it_stopped(tmp_path):
    cases = regions_table(["=A", "../B", "C"], days=21)
    total = cases.groupby("date", as_index=False)["cases"].sum().assign(region="All")
    cases = pd.concat([cases, total, regions_table(["short"], days=3).assign(cases=1)])
    cases.to_csv(tmp_path / "cases.csv", index=False)
    out = tmp_path / "out" / "p.toml"
    command = ["calibrate", tmp_path / "cases.csv", "--model", "renewal", "--workers", 1]
    command += ["--generation-time", "gamma:4,2", "--out", out]

    def fitted(*more, stop=None):
        names = []

        def watched(job):
            if len(names) == stop:
                raise KeyboardInterrupt
            names.extend(job.panel.regions)
            return summarise(job)

        with mock.patch.object(batch, "summarise", watched):
            said = run(*command, *more, status=0 if stop is None else 130)
        return set(names) - {"short"}, said

    first, _ = fitted(stop=2)
    assert len(first) == 2 and not out.exists()
    rest, said = fitted()
    assert rest == {"=A", "../B", "C"} - first
    assert "Dropped All: It is the sum" in said and "Dropped short:" in said
    priors = RenewalPriors.load(out)
    assert priors.provenance["held_out"]["verdict"] in said
    assert priors.provenance["file"] == "cases.csv" and str(tmp_path) not in out.read_text()
    table = pd.read_csv(out.with_name("p_regions.csv"))
    assert set(table.query("used")["region"]) == {"'=A", "../B", "C"}
    kind = kinds.calibration(out)
    assert recognition.recognised(out.parent, kind, ()) == list(kind.names)

    assert len(fitted("--no-weekday", stop=1)[0] & first) == 1
    cases.loc[cases["region"] == "C", "cases"] += 1
    cases.to_csv(tmp_path / "cases.csv", index=False)
    again, _ = fitted()
    assert len(again) == 2 and "C" in again


@pytest.mark.slow
def test_the_seasons_of_one_region_with_a_warning_if_nothing_is_gained():
    weeks = pd.date_range("2021-08-07", "2024-07-27", freq="7D")
    means = 500 * np.exp(np.sin(2 * np.pi * np.arange(len(weeks)) / 52))
    cases = pd.Series(np.random.default_rng(4).negative_binomial(50, 50 / (50 + means)), weeks)
    options = {"season_start": "08-01", "generation_time": "gamma:3,2", **HERE}
    start = replace(
        DEFAULTS, log_volatility=NormalPrior(-7, 0.2), log_overdispersion=NormalPrior(-1, 0.2)
    )
    with pytest.warns(bayesrt.DataWarning, match="On seasons that were left out.* do NOT"):
        priors = bayesrt.calibrate_priors(cases, priors=start, **options)
    spans = [(one["first_day"], one["last_day"]) for one in priors.provenance["regions"]]
    assert spans == [
        ("2021-08-01", "2022-07-30"),
        ("2022-07-31", "2023-07-29"),
        ("2023-07-30", "2024-07-27"),
    ]
    assert priors.weekday == DEFAULTS.weekday


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "local-level", "season_start": "08-01"}, 'choose model="renewal"'),
        ({"model": "local-level", "delay": "gamma:3,2"}, "does not take delay"),
        ({"model": "pooled"}, "model must be"),
        ({"method": "moments"}, "by marginal likelihood"),
        ({"min_cases": 10}, "belongs to the local-level model"),
        ({"signals": {"deaths": bayesrt.Signal([1, 2])}}, "one signal at a time"),
        ({"horizon": 7}, "no forecast"),
        ({"horizn": 7}, "no option 'horizn'"),
        ({"season_start": "02-29"}, "that every year has"),
        ({"regions": ["A", "B"]}, "at least 3 usable regions or seasons, and there are 2"),
    ],
)
def test_what_does_not_apply_is_refused(options, cause):
    with pytest.raises(bayesrt.InputError, match=cause):
        bayesrt.calibrate_priors(regions_table("ABC", 10), **HERE | options)


@pytest.mark.parametrize("name", SOURCES)
def test_bundled_priors_credit_their_data_and_are_plotted_before_and_after(name):
    priors = RenewalPriors.load(name)
    assert priors.provenance["source"] == SOURCES[name].credit
    for ax in bayesrt.plot_calibration(name):
        for line in ax.lines:
            grid, density = line.get_data()
            assert np.trapezoid(density, np.log(grid)) == pytest.approx(1, abs=0.02)
    pyplot.close("all")
    with pytest.raises(bayesrt.InputError, match="not calibrated"):
        bayesrt.plot_calibration("renewal")


@pytest.mark.slow
def test_thirty_simulated_regions_give_back_their_centres():
    rng = np.random.default_rng(5)
    truth = {"volatility": rng.normal(-4.6, 0.3, 30), "overdispersion": rng.normal(-2.3, 0.3, 30)}
    each = enumerate(np.exp(list(truth.values())).T)
    cases = table_of({f"R{number:02}": simulate(rng, *values) for number, values in each})
    options = {"generation_time": GENERATION, "weekday": False, "reporting": "as-given", **HERE}
    priors = bayesrt.calibrate_priors(cases, **options)
    table = pd.DataFrame(priors.provenance["regions"])
    assert table["used"].all() and priors.provenance["held_out"]["better"]
    for name, values in truth.items():
        prior = getattr(priors, f"log_{name}")
        # The regions' own values are known, so only the errors of their estimates remain.
        error = stats.sem(np.log(table[name]) - values)
        assert prior.mean == pytest.approx(values.mean(), abs=Z * error)
        assert 0.2 < prior.sd < 0.6


@pytest.mark.slow
@short_run
@pytest.mark.parametrize("days", [1, 7])
def test_the_marginal_likelihood_agrees_with_nuts(days):
    """Under a second prior, it is the posterior mean of that prior's ratio to the first."""
    cases = simulate(np.random.default_rng(6), 0.005, 0.2, days=70)
    cases = cases.resample(f"{days}D").sum().shift(days - 1, "D")
    first = replace(
        DEFAULTS, log_volatility=NormalPrior(-5.5, 1), log_overdispersion=NormalPrior(-1.5, 1)
    )
    options = {"generation_time": GENERATION, "weekday": False, "seed": 1}
    idata = bayesrt.fit_rt(cases, priors=first, chains=2, predictive=False, **options)
    assert idata.attrs["knot_days"] == max(days, 3)
    job, nuts = batch.checked_job(cases, None, options), Nuts(warmup=200, init_radius=1)
    # Exact draws under the references set the reweighting apart from the approximation's error.
    with mock.patch.object(Posterior, "laplace", lambda self, names: self.nuts(names, nuts)):
        evidence = Evidence.of([summarise(job)], BROAD)
    both = evidence, Evidence.of([summarise(job)], BROAD)
    exact, quick = (batch._estimates(one, first.to_dict())["volatility"] for one in both)
    assert abs(np.log(quick / exact)) < LAPLACE_ERROR
    for name, mean in [("volatility", -5.0), ("volatility", -6.0), ("overdispersion", -2.0)]:
        logs = np.log(idata.posterior[name].values)
        if name == "volatility":
            logs -= np.log(idata.attrs["knot_days"] / 3) / 2
        before = getattr(first, f"log_{name}")
        ratios = stats.norm.logpdf(logs, mean, 0.4) - stats.norm.logpdf(logs, before.mean, 1)
        exact = special.logsumexp(ratios) - np.log(ratios.size)
        second = replace(first, **{f"log_{name}": NormalPrior(mean, 0.4)})
        found = evidence.log_marginal(second.to_dict()) - evidence.log_marginal(first.to_dict())
        draws = (
            rhat_and_ess(ratios)[1].item(),
            1 / (evidence.shares(in_force(first.to_dict())) ** 2).sum(),
        )
        error = np.exp(ratios - exact).std() * np.sqrt(sum(1 / count for count in draws))
        assert found[0] == pytest.approx(exact, abs=Z * error)


@pytest.mark.slow
def test_the_number_of_workers_makes_no_difference():
    cases = regions_table("ABC", 21)
    one, two = (bayesrt.calibrate_priors(cases, **HERE | {"workers": n}) for n in (1, 2))
    assert one == two and one.provenance == two.provenance
