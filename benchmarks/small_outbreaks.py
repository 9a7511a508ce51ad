"""Outbreaks simulated case by case: the calibration of R and k, and of calling them over."""

import numpy as np
import pandas as pd

import bayesrt
from bayesrt.priors import OutbreakPriors

GENERATION = bayesrt.Gamma(8, 4)
QUICK = {"chains": 2, "draws": 150, "cores": 1, "horizon": 0}


def simulate(rng, r, k, *, introduced=(0,), change=None, generation=GENERATION, until=1e9):
    """Every case up to a day, each with a negative binomial number of offspring.

    With ``change``, ``r`` is a pair: before that day, and from it on. An outbreak of over 300
    cases gives None.
    """
    weights = generation.generation_weights()
    days, infectors = list(introduced), [None] * len(introduced)
    for case, day in enumerate(days):
        mean = r if change is None else r[int(day >= change)]
        lags = rng.choice(
            len(weights), min(rng.negative_binomial(k, k / (k + mean)), 999), p=weights
        )
        onsets = [onset for onset in day + np.maximum(lags, 1) if onset <= until]
        days += onsets
        infectors += [case] * len(onsets)
        if len(days) > 300:
            return None
    cases = pd.DataFrame({"date": days, "infector": pd.array(infectors, "Int64")})
    return cases.assign(id=cases.index + 1, infector=cases["infector"] + 1).assign(
        imported=cases["infector"].isna()
    )


def observed(cases, rng, traced, missed=0):
    """Without the missed cases, and with only a share of the infectors known."""
    seen = cases[rng.random(len(cases)) >= missed]
    known = seen["infector"].isin(seen["id"]) & (rng.random(len(seen)) < traced)
    return seen.assign(infector=seen["infector"].where(known))


def ranks(count, traced, change=None, uncertain=False, late=False, seed=1):
    """For outbreaks drawn from the priors, the share of the draws that lie below each truth.

    Those that grow too large are left out, which depends on the data alone and so biases nothing.
    """
    rng, priors, rows = np.random.default_rng(seed), OutbreakPriors.load(), []
    given = bayesrt.Gamma(8, 4, 1, 0.6, 0.4) if uncertain else GENERATION
    while len(rows) < count:
        r = rng.lognormal(priors.log_r.mean, priors.log_r.sd, 2)
        k = rng.lognormal(priors.log_dispersion.mean, priors.log_dispersion.sd)
        generation = given.at_scores(*rng.normal(size=2))
        options = {"introduced": (0, 0, 3, 9, 15), "generation": generation, "until": 30}
        cases = simulate(rng, r if change else r[0], k, change=change, **options)
        if cases is None:
            continue
        options = {"generation_time": given, "as_of": 30, "changes": change}
        if late:
            cases = cases[cases["date"] + rng.integers(0, 4, len(cases)) <= 30]
            options["truncation"] = [0.25] * 4
        fit = bayesrt.fit_outbreak(observed(cases, rng, traced), seed=len(rows), **options, **QUICK)
        draws = fit.posterior["r"].values.reshape(QUICK["chains"] * QUICK["draws"], -1)
        row = {"r": np.mean(draws[:, -1] < r[draws.shape[1] - 1])}
        row["dispersion"] = np.mean(fit.posterior["dispersion"].values < k)
        if uncertain:
            row["generation_mean"] = np.mean(
                fit.posterior["generation_mean"].values < generation.mean
            )
        rows.append(row)
    return pd.DataFrame(rows)


def calls(count, traced, missed=0, stated=0, known=False, seed=1):
    """For each outbreak, whether a case came after it was first called over at 95%.

    R is from 0.6 to 2.5 until control begins on day 20, and then from 0.3 to 0.9; k is from 0.1 to
    2. With ``known`` the fit is told all three. It is refitted whenever a case ends a silence, and
    no call is made before the third case, or within a week of the last.
    """
    rng, wrong = np.random.default_rng(seed), []
    while len(wrong) < count:
        r, k = [rng.uniform(0.6, 2.5), rng.uniform(0.3, 0.9)], np.exp(rng.uniform(-2.3, 0.7))
        cases = simulate(rng, r, k, change=20)
        if cases is None or len(seen := observed(cases, rng, traced, missed)) < 3:
            continue
        options = {"generation_time": GENERATION, "changes": 20, "missed": stated, **QUICK}
        if known:
            options |= {"r": r, "dispersion": k}
        onsets = np.unique(seen["date"])
        for last, following in zip(onsets, [*onsets[1:], np.inf], strict=True):
            if following - last < 7 or (seen["date"] <= last).sum() < 3:
                continue
            fit = bayesrt.fit_outbreak(
                seen[seen["date"] <= last], as_of=last + 6, seed=1, **options
            )
            end = bayesrt.outbreak_end(fit).query("prob_over >= 0.95")["date"].min()
            if (end := max(end, last + 6)) < following:
                wrong.append(cases["date"].max() > end)
                break
    return np.array(wrong)


def likati(files):
    """The largest gap from Hart et al.'s probabilities, and the first day past 95%."""
    cases = pd.read_csv(files / "data/outbreaks/ebola_end_cases.csv")
    theirs = pd.read_csv(files / "data/outbreaks/ebola_end_probabilities.csv", index_col="day")
    options = {"generation_time": "gamma:15.3,9.3", "r": 0.95, "dispersion": 0.18, "seed": 1}
    rows = {}
    for method, listed in {"mcmc": cases[["date"]], "traced": cases}.items():
        end = bayesrt.outbreak_end(bayesrt.fit_outbreak(listed, as_of="2017-07-02", **options))
        ours = end["prob_over"].set_axis((end["date"] - pd.Timestamp("2017-03-27")).dt.days)
        both = pd.DataFrame({"ours": ours, "theirs": theirs[method].loc[45:]}).dropna()
        gap = (both["ours"] - both["theirs"]).abs().max()
        rows[method] = {"days": len(both), "gap": gap, **(both >= 0.95).idxmax()}
    return pd.DataFrame(rows).T


def published(files):
    """The fits that have a published figure to stand beside."""
    folder = files / "data/outbreaks"
    yield bayesrt.fit_offspring(folder / "offspring.csv", seed=1)
    for name in ("hong_kong_2020", "mers_korea_2015"):
        yield bayesrt.fit_delay(folder / f"{name}_pairs.csv", seed=1)
    delay = bayesrt.Gamma(2.4 * 3.33, np.sqrt(2.4) * 3.33)
    yield bayesrt.fit_fatality(pd.read_csv(folder / "ebola_1976.csv")[:30], delay=delay, seed=1)


def hindsight(files):
    """Forecasts of Ebola in 1976 from past dates, with and without a change, and what came."""
    counts = pd.read_csv(files / "data/outbreaks/ebola_1976.csv", parse_dates=["date"])
    options, rows = {"generation_time": "gamma:15.3,9.3", "horizon": 14, "seed": 1}, []
    for as_of in pd.date_range("1976-09-10", periods=5, freq="10D"):
        came = counts["cases"][counts["date"] > as_of][:14].sum()
        for change in (None, "1976-09-20"):
            fit = bayesrt.fit_outbreak(counts, as_of=as_of, changes=change, **options)
            totals = fit.predictions["cases"].sum("date")
            rows.append((as_of, change, came, *np.quantile(totals, [0.5, 0.025, 0.975])))
    return pd.DataFrame(rows, columns=["as_of", "change", "came", "median", "lower", "upper"])


DESIGNS = {
    "traced": {"traced": 1},
    "dates alone": {"traced": 0},
    "half traced, a change": {"traced": 0.5, "change": 12},
    "dates alone, uncertain generation time": {"traced": 0, "uncertain": True},
    "half traced, late reports": {"traced": 0.5, "late": True},
}
CALLS = {
    "traced, R and k known": {"traced": 1, "known": True},
    "traced": {"traced": 1},
    "dates alone": {"traced": 0},
    "30% missed, and not stated": {"traced": 0.5, "missed": 0.3},
    "30% missed, and stated": {"traced": 0.5, "missed": 0.3, "stated": 0.3},
    "60% missed, and stated": {"traced": 0.5, "missed": 0.6, "stated": 0.6},
}


def run(files):
    print(likati(files).round(4).to_string())
    print(*map(bayesrt.describe, published(files)), hindsight(files).to_string(), sep="\n\n")
    for name, design in DESIGNS.items():
        found = (ranks(300, **design) - 0.5).abs()
        covered = {f"{level}%": (found < level / 200).mean() for level in (50, 95)}
        print(f"\nCoverage, {name}\n{pd.DataFrame(covered).round(3).to_string()}")
    print("\nOf 400 outbreaks called over at 95%, the share with another case")
    for name, design in CALLS.items():
        print(f"{name}: {calls(400, **design).mean():.3f}")
