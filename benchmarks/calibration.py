"""Both calibration methods, scored on regions that they did not see (five folds)."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayesrt
from bayesrt.batch.marginal import evidence, log_marginal
from bayesrt.data.reader import one_series
from bayesrt.data.stock import StockRule, growth_of
from benchmarks.common import jhu


def run(files: Path) -> None:
    cases = jhu(files)
    for end in (None, "2020-05-06"):
        for method in ("moments", "marginal"):
            priors = bayesrt.calibrate_priors(cases, end=end, method=method, progress=False)
            print(f"{method} to {end or 'the end'}: {priors.precision}, {priors.signal_to_noise}")
    whole = bayesrt.calibrate_priors(cases, method="marginal", progress=False)
    regions = pd.DataFrame(whole.provenance["regions"]).query("used")["region"].to_numpy()
    rates = {name: growth_of(one_series(cases, name)[0], StockRule()).rate for name in regions}
    gains: dict[int | None, list[float]] = {20: [], None: []}
    for held_out in np.array_split(np.random.default_rng(1).permutation(regions), 5):
        training = sorted(set(regions) - set(held_out))
        moments, marginal = (
            bayesrt.calibrate_priors(cases, regions=training, method=method, progress=False)
            for method in ("moments", "marginal")
        )
        for days, found in gains.items():
            evidences = np.array([evidence(rates[name][:days]) for name in held_out])
            found.extend(log_marginal(evidences, marginal) - log_marginal(evidences, moments))
    for days, found in gains.items():
        print(
            f"Held-out log score a region, marginal less moments, {days or 'all'} days: "
            f"{np.mean(found):+.2f} (standard error {np.std(found) / np.sqrt(len(found)):.2f}); "
            f"better in {np.mean(np.greater(found, 0)):.0%} of {len(found)}"
        )
