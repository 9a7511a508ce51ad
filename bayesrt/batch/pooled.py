"""A pooled result, written as a batch folder."""

from __future__ import annotations

import json
from pathlib import Path

from bayesrt import files
from bayesrt.batch.folder import BatchFolder
from bayesrt.batch.task import Outcome, key_of
from bayesrt.results.batch import POOLED_POSTERIOR, Batch, load_batch
from bayesrt.results.container import Result, settings_of
from bayesrt.results.effects import effect_bands, has_effects
from bayesrt.results.forecasts import forecast_tables
from bayesrt.results.outputs import pooled_settings, tabulate
from bayesrt.results.pooled import of_region, region_names
from bayesrt.results.storage import save


def write_pooled(idata: Result, path: Path, keep_posterior: bool) -> Batch:
    """In place of any earlier pooled fit there."""
    settings, keys = pooled_settings(idata), []
    folder = BatchFolder(path, settings)
    with folder.opened():
        for stale in (POOLED_POSTERIOR, "effects.csv"):
            (path / stale).unlink(missing_ok=True)
        for name in region_names(idata):
            own = of_region(idata, name)
            rt, row, used = tabulate(own)
            tables = {"rt": rt, "cases_used": used, **forecast_tables(own)}
            texts = {kind: files.csv_text(table, header=False) for kind, table in tables.items()}
            keys.append(key_of(name, None))
            folder.store(keys[-1], "", Outcome({**row, "seed": settings["seed"]}, texts))
        left_out = json.loads(settings_of(idata)["left_out"]).items()
        rows = [{"region": name, "status": kind, "reason": why} for name, (kind, why) in left_out]
        folder.join(keys, rows, labelled=False)
        if has_effects(idata):
            files.write_csv(effect_bands(idata), path / "effects.csv")
        if keep_posterior:
            save(idata, path / POOLED_POSTERIOR)
    return load_batch(path)
