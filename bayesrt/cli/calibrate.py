"""``bayesrt calibrate``."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from bayesrt import files
from bayesrt.cli import options
from bayesrt.cli.folders import writing
from bayesrt.cli.wiring import given, say
from bayesrt.results.folders.kinds import calibration


def calibrate(
    file: options.CaseFile,
    *,
    out: Annotated[
        Path, options.flag("The priors file to write (default: priors.toml).", metavar="FILE")
    ] = Path("priors.toml"),
    method: Annotated[
        str, options.flag("moments (default) or marginal.", metavar="NAME")
    ] = "moments",
    period: options.Period,
    reading: options.Reading,
    infectious_days: options.InfectiousDays = 7,
    jobs: options.Jobs,
    stock: options.Stock,
) -> None:
    """Learn the local-level model's priors from many regions."""
    import pandas as pd

    from bayesrt.batch.calibration import calibrate_priors
    from bayesrt.report import style
    from bayesrt.report.calibration_plot import plot_calibration

    files.refuse_folder(out)
    kind = calibration(out)
    _, table_name, plot_name = kind.names
    flags = {
        "infectious_days": infectious_days,
        **given(period, replace(jobs, regions=None), stock),
    }
    with writing(out.parent, kind) as folder:
        cases = reading.read(file, tolerant=True, region=jobs.regions)
        priors = calibrate_priors(cases, method=method, **flags)
        table = pd.DataFrame(priors.provenance["regions"])
        provenance = {"file": Path(file).name, **priors.provenance}
        with folder.replacing() as stage:
            replace(priors, provenance=provenance).save(stage / out.name)
            files.write_csv(table, stage / table_name)
            figure = style.new_figure((9, 4))
            plot_calibration(priors, axes=figure.subplots(1, 2))
            style.save_figure(figure, stage / plot_name)
    for row in table[~table["used"]].itertuples():
        say(f"Dropped {row.region}: {row.reason}")
    say(f"Used {table['used'].sum()} of {len(table)} regions; {infectious_days:g} infectious days.")
    for name in ("precision", "signal_to_noise"):
        prior = getattr(priors, name)
        say(f"{name}: gamma with shape {prior.shape:.4g} and rate {prior.rate:.4g}")
    say(
        f"Wrote {out}, {out.with_name(table_name)} and {out.with_name(plot_name)}. "
        f"Use it with --priors {out}."
    )
