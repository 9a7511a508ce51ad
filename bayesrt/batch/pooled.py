"""A pooled result, written as a batch folder."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from bayesrt import files
from bayesrt.batch.folder import write_tables
from bayesrt.batch.task import Outcome, region_tables
from bayesrt.results.batch import POOLED_POSTERIOR, Batch, load_batch
from bayesrt.results.container import Result, release
from bayesrt.results.effects import effect_bands, has_effects
from bayesrt.results.outputs import pooled_settings
from bayesrt.results.pooled import left_out_rows, of_region, region_names
from bayesrt.results.storage import save


def write_pooled(idata: Result, stage: Path, keep_posterior: bool) -> Batch:
    """Into the empty folder of a new run."""
    settings = pooled_settings(idata)

    def outcomes() -> Iterator[Outcome]:
        for name in region_names(idata):
            region = of_region(idata, name)
            row, tables = region_tables(region)
            release(region)
            texts = {kind: files.csv_text(table, header=False) for kind, table in tables.items()}
            yield Outcome({**row, "seed": settings["seed"]}, texts)
        yield from map(Outcome, left_out_rows(idata))

    write_tables(stage, settings, outcomes())
    if has_effects(idata):
        files.write_csv(effect_bands(idata), stage / "effects.csv")
    if keep_posterior:
        save(idata, stage / POOLED_POSTERIOR)
    return load_batch(stage)
