"""A small fit of every kind, by each of its samplers, to simulated data whose R_t is 1."""

import numpy as np
import pandas as pd
from scipy import special

import bayesrt
from bayesrt import Signal
from bayesrt.results.container import groups_of
from tests.models import late
from tests.support import dated

DAYS, LEVEL = 28, 200
RENEWAL = {"generation_time": "gamma:3,1.5", "horizon": 3}


def counts(seed, level=LEVEL):
    return dated(np.random.default_rng(seed).poisson(level, DAYS))


def reports():
    found = late.reports(np.full(DAYS, LEVEL), chances=np.array([0.4, 0.3, 0.2, 0.1]))
    return found[found["report_date"] <= found["date"].max()]


def local_level(**options):
    return bayesrt.fit_rt(counts(1), horizon=3, prior_draws=20, **options)


def renewal(**options):
    options |= {"model": "renewal", "delay": "gamma:2,1", "prior_draws": 20}
    return bayesrt.fit_rt(counts(1), **RENEWAL, **options)


def uncertain_truncation(**options):
    cases = late.totals(reports())
    return bayesrt.fit_rt(
        cases, model="renewal", truncation="gamma:1.1+-0.3,1", **RENEWAL, **options
    )


def nowcast(**options):
    return bayesrt.nowcast(reports(), **options)


def late_reports(**options):
    return bayesrt.fit_rt(reports(), **RENEWAL, **options)


def signals(**options):
    """The samples are of two sites, one of which changes its laboratory."""
    day = np.arange(DAYS)
    water = dated(np.random.default_rng(2).lognormal(8 + day % 2, 0.2)).rename("concentration")
    water = (
        water.rename_axis("date")
        .reset_index()
        .assign(
            region="",
            site=np.where(day % 2, "a", "b"),
            lab=np.where(day % 2 & (day > 14), "B", "A"),
        )
    )
    others = {
        "admissions": Signal(counts(3, 30), drift=True, truncation="gamma:0.5+-0.2,0.5"),
        "water": Signal(water, kind="concentration"),
    }
    tests = 9000 + 500 * (np.arange(DAYS) % 3)
    return bayesrt.fit_rt(counts(1), tests=tests, signals=others, **RENEWAL, **options)


def pooled(**options):
    regions = {"A": counts(1), "B": counts(2)}
    cases = pd.concat(regions, names=["region", "date"]).rename("cases").reset_index()
    measures = {"Masks": {"A": "2024-01-10", "B": "2024-01-18"}}
    options |= {"measures": measures, "varying": True, "weekday": False}
    return bayesrt.fit_pooled(cases, **RENEWAL, **options)


def pooled_signals(**options):
    """Late reports with tests, beside samples and a drifting share that one region lacks."""
    rng = np.random.default_rng(2)
    cases = pd.concat(reports().assign(region=name) for name in "AB")

    def table(**regions):
        return pd.concat(regions, names=["region", "date"]).rename("cases").reset_index()

    water = table(A=dated(rng.lognormal(8, 0.2, DAYS))[::2], B=dated(rng.lognormal(7, 0.2, DAYS)))
    others = {
        "admissions": Signal(table(A=counts(3, 30)), drift=True),
        "water": Signal(water.rename(columns={"cases": "concentration"}), kind="concentration"),
    }
    tests = table(A=counts(4, 9000), B=counts(5, 9000))
    options |= {"tests": tests, "signals": others, "weekday": False, "prior_draws": 20}
    return bayesrt.fit_pooled(cases, **RENEWAL, **options)


def delay(**options):
    return bayesrt.fit_delay(reports(), **options)


def serial_interval(**options):
    return bayesrt.fit_delay([4, 7, 2, -1, 5, 3, 9, 4, 6, 0, 5], **options)


def offspring(**options):
    return bayesrt.fit_offspring({0: 30, 1: 10, 2: 4, 7: 1}, **options)


def outbreak(**options):
    cases = pd.DataFrame({"id": range(1, 7), "date": [0, 2, 3, 5, 6, 8]})
    cases["infector"] = [None, 1, None, None, 2, None]
    options |= {"generation_time": "gamma:3+-0.3,1.5+-0.2", "changes": 5, "truncation": [0.5, 0.5]}
    return bayesrt.fit_outbreak(cases, as_of=10, **options)


def variants(**options):
    """Of an advantage that changes, so that the program runs both without knots and with them."""
    weeks = np.arange(9)
    new = (2000 * special.expit(0.8 * (weeks - 5).clip(0) - 2)).round()
    samples = pd.concat(
        pd.DataFrame({"region": name, "date": 7 * weeks + 7, "old": 2000 - new, "new": new + more})
        for name, more in (("A", 0), ("B", 40))
    )
    options |= {"generation_time": "gamma:3+-0.3,1.5", "horizon": 7}
    return bayesrt.fit_variants(samples, **options)


def fatality(**options):
    cases = pd.DataFrame({"date": counts(1).index, "cases": counts(1).to_numpy(), "deaths": 20})
    return bayesrt.fit_fatality(cases, delay="gamma:5,2", **options)


def r0(cores, **options):
    return bayesrt.fit_r0(growth_rate="0.2,0.18,0.22", **options)


_BY_EITHER = [renewal, uncertain_truncation, nowcast, late_reports, signals, pooled, pooled_signals]
KINDS = {
    "local_level-carter-kohn": (local_level, {}),
    "local_level-nuts": (local_level, {"sampler": "nuts"}),
    **{
        f"{fit.__name__}-{sampler}": (fit, {"sampler": sampler})
        for fit in _BY_EITHER
        for sampler in ("nuts", "laplace")
    },
    **{fit.__name__: (fit, {}) for fit in (delay, serial_interval, offspring, outbreak, fatality)},
    "variants": (variants, {}),
    "r0": (r0, {}),
}


def fitted(kind, **options):
    """The groups of that kind's result, which unlike a DataTree's can be compared one by one."""
    fit, own = KINDS[kind]
    return groups_of(fit(**{"seed": 1, "chains": 1, "draws": 40, "cores": 1, **own, **options}))


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for name, group in expected.items():
        assert found[name].equals(group), name
