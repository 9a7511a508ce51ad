"""One series of a calibration: its fits under a few broad priors, reduced to binned draws."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bayesrt.batch.renewal_priors.marginal import EDGES
from bayesrt.data import calendar
from bayesrt.engines import get_engine
from bayesrt.engines.base import program_source
from bayesrt.models.approximation.samplers import SHORT_RUN, Posterior
from bayesrt.models.completeness import completed
from bayesrt.models.counts import posed
from bayesrt.models.job import Job
from bayesrt.models.renewal.epidemic import Epidemic
from bayesrt.priors import NormalPrior, RenewalPriors, ScalePrior

DRAWS = 1000  # under each reference
_CENTRING_DRAWS = 150  # of NUTS
_LEAST_SD = 1.5  # of a reference for a logarithm; under wider ones the approximation is poorer
# The sds of the noise of transmission and of the weekdays. No one prior spans the process noise of
# real series, as each has a floor at a fifth of its sd. And where the counts say little of the
# weekdays, hardly any draw under a wide prior has all its contrasts small.
_SCALES = ((1.5, 1.0), (1.5, 0.33), (8.0, 0.33))
_MEAN_LOG_HALF_NORMAL = -0.635


def references(start: RenewalPriors) -> list[RenewalPriors]:
    """Broad priors around these, of which each overlaps the next."""
    noise = start.log_overdispersion or NormalPrior(
        float(np.log(start.overdispersion.sd)) + _MEAN_LOG_HALF_NORMAL, _LEAST_SD
    )
    broad = replace(
        start,
        log_volatility=replace(start.log_volatility, sd=max(start.log_volatility.sd, _LEAST_SD)),
        log_overdispersion=replace(noise, sd=max(noise.sd, _LEAST_SD)),
    )
    return [
        replace(broad, transmission_noise=ScalePrior(transmission), weekday=ScalePrior(weekday))
        for transmission, weekday in _SCALES
    ]


def summarise(job: Job) -> dict[str, Any]:
    """What `Evidence` needs of a job of one region, with its ``record``, as plain values."""
    engine = get_engine(job.settings.sampling.engine.name, 1)
    sampling = replace(job.settings.sampling, engine=engine, chains=1, draws=DRAWS)
    settings = replace(job.settings, sampling=sampling)
    panel, epidemic, _ = posed(completed(job.panel.known_on(settings.as_of), settings), settings)
    assert isinstance(epidemic, Epidemic)
    timeline, each = epidemic.timeline, []
    posteriors: dict[Any, list[Posterior]] = {}
    for place, priors in enumerate(references(timeline.priors)):
        own = replace(epidemic, timeline=replace(timeline, priors=priors))
        # Without weekdays, two of the references are the same model.
        key = priors.transmission_noise, priors.weekday if own.observation.has_weekdays else None
        if key not in posteriors:
            kinds = own.posteriors(program_source("renewal.stan"), sampling, exact=False)
            posteriors[key] = list(kinds.values())
        each += [
            _draws(own, replace(one, sampling=one.sampling.branch(place)))
            for one in posteriors[key]
        ]
    draws = {name: np.concatenate([one[name] for one in each]) for name in EDGES}
    return {
        "bins": {name: np.digitize(draws[name], EDGES[name][1:-1]).tolist() for name in EDGES},
        "contrasts": epidemic.layout.at["contrasts"].size,
        "record": {
            "first_day": calendar.label(timeline.dates[0]),
            "last_day": calendar.label(timeline.dates[-1]),
            "notes": " ".join([*panel.notes, *timeline.regions[0].notes]),
        },
    }


def _draws(epidemic: Epidemic, posterior: Posterior) -> dict[str, np.ndarray]:
    """From the Laplace approximation, with the volatility at the spacing of its stated prior."""
    timeline = epidemic.timeline
    names = ["volatility", "stream_noise", "process_scale"]
    if epidemic.observation.has_weekdays:
        names.append("contrasts")
    draws = {name: values[0] for name, values in posterior.laplace(names).variables.items()}
    contrasts = draws.get("contrasts", np.zeros((posterior.sampling.draws, 0)))
    # The approximation's lighter tails make its volatility about a tenth too high. That would
    # not average out over the series, so a short run of NUTS sets its centre.
    short = replace(posterior, sampling=replace(posterior.sampling, draws=_CENTRING_DRAWS))
    exact = short.nuts(["volatility"], SHORT_RUN).variables["volatility"]
    excess = np.log(draws["volatility"]).mean() - np.log(exact).mean()
    rescaling = timeline.log_volatility_prior[0] - timeline.priors.log_volatility.mean
    return {
        "volatility": draws["volatility"] / np.exp(excess + rescaling),
        "overdispersion": draws["stream_noise"][:, 0],
        "process_scale": draws["process_scale"],
        "weekday": np.linalg.norm(contrasts, axis=1),
    }
