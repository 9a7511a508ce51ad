"""What a count model's program would be given, without any sampling."""

from bayesrt.models import completeness
from bayesrt.models.counts import posed as posed_panel
from bayesrt.models.job import job_for


def posed(cases, pooled=False, regions=None, **options):
    """The `Transmission` of a fit with these arguments, and the notes on all regions."""
    job = job_for(cases, {"model": "renewal", **options}, regions, pooled=pooled)
    panel = completeness.completed(job.panel.known_on(job.settings.as_of), job.settings)
    _, model, notes = posed_panel(panel, job.settings)
    return model, [*panel.notes, *notes]
