"""Each program under stan/ runs on both engines, with the data of a real fit, and they agree."""

import subprocess
from pathlib import Path

import cmdstanpy
import numpy as np
import pytest

import bayesrt
from bayesrt.engines import ENGINES, get_engine
from bayesrt.engines.base import program_source
from bayesrt.engines.embedded import StanliEngine
from bayesrt.results.mixing import rhat_and_ess
from tests.engines import kinds
from tests.engines.programs import PROGRAMS
from tests.models import late, seasonal
from tests.support import ROOT, needs_cmdstan, regions_table


def fits():
    """Between them, these must reach every program."""
    cases = regions_table(["A"], days=20)
    small = {"engine": "stanli", "chains": 1, "draws": 20, "seed": 1}
    weekly = seasonal.counts("2024-12-28", 60)
    bayesrt.fit_rt(weekly, generation_time="gamma:3,2", horizon=2, sampler="laplace", **small)
    for options in ({}, {"sampler": "nuts"}, {"model": "renewal", "delay": "gamma:4,2"}):
        bayesrt.fit_rt(cases, horizon=2, prior_draws=20, **options, **small)
    counts, days = cases.set_index("date")["cases"], np.arange(20)
    signals = {
        "totals": bayesrt.Signal(
            (counts // 9)[::-3].sort_index(), drift=True, truncation="gamma:2+-1,1"
        ),
        "water": bayesrt.Signal(
            counts[::2] / 7, kind="concentration", detection_limit=counts.min() / 6
        ),
    }
    bayesrt.fit_rt(
        counts, tests=9000 + 500 * (days % 3), signals=signals, horizon=2, prior_draws=20, **small
    )
    pair = regions_table(["A", "B"], days=12)[2:]
    measures = {"Masks": {"A": "2024-01-05", "B": "2024-01-09"}}
    timing = {"generation_time": [0, 0.6, 0.4], "weekday": False, "horizon": 2}
    bayesrt.fit_pooled(pair, measures=measures, varying=True, prior_draws=20, **timing, **small)
    bayesrt.fit_r0(growth_rate="0.2,0.18,0.22", **small)
    reports = late.reports(np.full(20, 100), chances=late.CHANCES[:4], step=7)
    bayesrt.nowcast(reports, as_of="2024-05-13", sampler="nuts", **small)
    bayesrt.fit_delay(late.reports(np.full(20, 10)), as_of="2024-01-20", **small)
    for fit in (kinds.offspring, kinds.outbreak, kinds.fatality, kinds.variants):
        fit(**small)


@pytest.fixture(scope="module")
def calls():
    """For each program: its data, the variables asked for, and the sampler's settings."""
    found, load = {}, StanliEngine.load_source
    names_of = {program_source(f"{name}.stan"): name for name in PROGRAMS}

    def recording(engine, source, data):
        program, name = load(engine, source, data), names_of[source]
        sample = program.sample
        found.setdefault(name, (data, None, None))

        def recorded(names, chains, draws, seed, nuts=None):
            found[name] = data, names, nuts
            return sample(names, chains, draws, seed, nuts)

        program.sample = recorded
        return program

    with pytest.MonkeyPatch.context() as patch, pytest.warns(bayesrt.ConvergenceWarning):
        patch.setattr(StanliEngine, "load_source", recording)
        fits()
    return found


def test_every_program_is_reached(calls):
    assert sorted(calls) == PROGRAMS, "add a fit that runs the new program to fits()"


@needs_cmdstan
@pytest.mark.parametrize("program", sorted(set(PROGRAMS) - {"observation", "record"}))
def test_the_engines_agree(program, calls):
    data, names, nuts = calls[program]
    ours, theirs = (
        get_engine(engine).load(program, data).sample(names, 4, 1000, seed, nuts)
        for seed, engine in enumerate(["stanli", "cmdstan"], 1)
    )
    assert _layout(ours.variables) == _layout(theirs.variables)
    assert _layout(ours.statistics) == _layout(theirs.statistics)
    if nuts:  # a chain keeps one step size, which shows the order of the axes
        assert (np.ptp(theirs.statistics["step_size"], axis=1) == 0).all()
    for name in names:
        pair = [one.variables[name].reshape(4, 1000, -1) for one in (ours, theirs)]
        fixed = (pair[0] == pair[0][0, 0]).all(axis=(0, 1)) | np.isnan(pair[0]).all(axis=(0, 1))
        np.testing.assert_allclose(*(x[..., fixed] for x in pair), 1e-6, 1e-9, err_msg=name)
        if not fixed.all():
            # In standard errors, with room for the thousands of comparisons.
            assert _largest_gap(*(x[..., ~fixed] for x in pair)) < 5, name


@needs_cmdstan
def test_the_engines_give_the_same_gradients_and_outputs(calls):
    data = calls["renewal"][0]
    points = np.random.default_rng(1).normal(size=(4, data["n_parameters"]))
    points[1, 1] = 1e6  # no density
    ours, theirs = (get_engine(name).load("renewal", data) for name in ("stanli", "cmdstan"))
    (first, slopes), (second, other_slopes) = ours.gradients(points), theirs.gradients(points)
    assert not np.isfinite([first[1], second[1]]).any()
    kept = [0, 2, 3]
    assert np.ptp((first - second)[kept]) < 1e-6
    np.testing.assert_allclose(slopes[kept], other_slopes[kept], atol=1e-6)
    names = ["volatility", "steps", "log_likelihoods"]
    outputs = [one.generate(names, points[kept], 1) for one in (ours, theirs)]
    for name in names:
        np.testing.assert_allclose(*(one[name] for one in outputs), atol=1e-6)


@needs_cmdstan
@pytest.mark.parametrize("program", ["observation", "record"])
def test_the_engines_give_the_same_slopes(calls, program):
    """These programs are never sampled."""
    data = calls[program][0]
    size = len(data["prior_sds"]) if program == "record" else data["n_reports"] + data["n_streams"]
    points = np.random.default_rng(1).normal(size=(3, size))
    slopes = [get_engine(e).load(program, data).gradients(points)[1] for e in ENGINES]
    np.testing.assert_allclose(*slopes, rtol=1e-6)


def _layout(arrays):
    return {name: (values.shape, values.dtype) for name, values in arrays.items()}


def _largest_gap(*pair):
    """Between the shares of each sample that lie below the quantiles of both together."""
    variance = sum(1 / np.fmin(rhat_and_ess(draws)[1], 4000) for draws in pair)
    shares = np.array([0.1, 0.5, 0.9])
    cuts = np.quantile(np.concatenate(pair), shares, axis=(0, 1), method="lower")
    first, second = ((draws[:, :, None] <= cuts).mean(axis=(0, 1)) for draws in pair)
    return (np.abs(first - second) / np.sqrt(np.outer(shares * (1 - shares), variance))).max()


@needs_cmdstan
@pytest.mark.parametrize(
    "program",
    [*(f"{name}.stan" for name in PROGRAMS), *map(str, sorted(ROOT.glob("benchmarks/*.stan")))],
    ids=lambda path: Path(path).stem,
)
def test_the_official_compiler_has_no_complaint(program, tmp_path):
    (tmp_path / "model.stan").write_text(program_source(program))
    stanc = Path(cmdstanpy.cmdstan_path()) / "bin/stanc"
    done = subprocess.run([stanc, tmp_path / "model.stan"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
