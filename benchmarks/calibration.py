"""Both calibration methods, scored on regions that they did not see (five folds)."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayesrt
from bayesrt.batch.marginal import evidence, log_marginal
from bayesrt.data.reader import one_series
from benchmarks.common import as_given, jhu


def run(files: Path) -> None:
    cases = jhu(files)
    calibrate = partial(bayesrt.calibrate_priors, cases, reporting="as-given", progress=False)
    for end in (None, "2020-05-06"):
        for method in ("moments", "marginal"):
            priors = calibrate(end=end, method=method)
            print(f"{method} to {end or 'the end'}: {priors.precision}, {priors.signal_to_noise}")
    whole = calibrate(method="marginal")
    regions = pd.DataFrame(whole.provenance["regions"]).query("used")["region"].to_numpy()
    rates = {name: as_given(one_series(cases, name)[0]).rate for name in regions}
    gains: dict[int | None, list[float]] = {20: [], None: []}
    for held_out in np.array_split(np.random.default_rng(1).permutation(regions), 5):
        training = sorted(set(regions) - set(held_out))
        moments, marginal = (
            calibrate(regions=training, method=method) for method in ("moments", "marginal")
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
