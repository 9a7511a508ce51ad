"""What a hub would say of a submission file. It uses nothing of bayesrt.

The hubverse's own package, hubdata, gives the columns and their types, and reads the file. It has
no check of the values, so those follow the hubverse's documentation of tasks.json.
"""

import json
from itertools import product

import numpy as np
import pandas as pd

STATED = ["output_type", "output_type_id", "value"]


def read_as_hub(path, tasks):
    import hubdata
    from pyarrow import csv

    schema = hubdata.create_hub_schema(tasks, partitions=None)
    options = csv.ConvertOptions(column_types=schema, strings_can_be_null=True)
    table = csv.read_csv(path, convert_options=options).to_pandas()
    assert sorted(table) == sorted(schema.names), "the columns"
    return table


def assert_accepted(path, tasks_file, populations=None):
    """Returns the table. With ``populations``, FluSight's rules on counts hold too."""
    tasks = json.loads(tasks_file.read_text())
    table = read_as_hub(path, tasks)
    (rules,) = tasks["rounds"]
    assert table[rules["round_id"]].nunique() == 1, "one round"
    assert not table.drop(columns="value").duplicated().any(), "repeated rows"
    assert np.isfinite(table["value"]).all(), "missing values"
    start = pd.to_datetime(table[rules["round_id"]]) + pd.to_timedelta(7 * table["horizon"], "D")
    assert (pd.to_datetime(table["target_end_date"]) - start).nunique() == 1, "the weeks"
    claimed = pd.Series(False, table.index)
    for task in rules["model_tasks"]:
        own = table[_within(table, task["task_ids"])]
        claimed[own.index] = True
        if len(own):
            _check_task(own, task)
    assert claimed.all(), f"no such task: {table[~claimed].iloc[0].to_dict()}"
    if populations is not None:
        counts = table[table["output_type"] != "pmf"]
        assert (counts["value"] % 1 == 0).all(), "whole numbers"
        assert (counts["value"] < counts["location"].map(populations)).all(), "the population"
    return table


def _within(table, task_ids):
    inside = pd.Series(True, table.index)
    for name, values in task_ids.items():
        allowed = [str(value) for key in values for value in values[key] or []]
        inside &= table[name].astype(str).isin(allowed) if allowed else table[name].isna()
    return inside


def _check_task(table, task):
    ids = list(task["task_ids"])
    assert set(table["output_type"]) <= set(task["output_type"]), "the output types"
    required = {k: v["required"] for k, v in task["task_ids"].items() if v["required"]}
    for values in product(*required.values()):
        assert (table[list(required)] == list(values)).all(axis=1).any(), "a required task"
    for name, rules in task["output_type"].items():
        rows = table[table["output_type"] == name]
        if rules["is_required"]:
            assert len(rows[ids].drop_duplicates()) == len(table[ids].drop_duplicates()), name
        limits = rules["value"].get("minimum", -np.inf), rules["value"].get("maximum", np.inf)
        assert rows["value"].between(*limits).all(), "the limits"
        assert rules["value"]["type"] != "integer" or (rows["value"] % 1 == 0).all(), "integers"
        if name == "sample":
            _check_samples(rows, ids, rules["output_type_id_params"])
            continue
        for _, one in rows.groupby(ids, dropna=False):
            _check_forecast(name, one, rules["output_type_id"]["required"])


def _check_forecast(name, rows, wanted):
    if name == "quantile":
        values = rows["value"].set_axis(rows["output_type_id"].astype(float)).sort_index()
        assert list(values.index) == wanted, "the levels"
        assert values.is_monotonic_increasing, "crossing quantiles"
    elif name == "pmf":
        assert sorted(rows["output_type_id"]) == sorted(wanted), "the categories"
        assert abs(rows["value"].sum() - 1) < 1e-8, "the sum of the probabilities"
    else:
        assert len(rows) == 1 and rows["output_type_id"].isna().all(), "a point estimate"


def _check_samples(rows, ids, rules):
    if rows.empty:
        return
    compound = rules["compound_taskid_set"]
    assert rows["output_type_id"].str.len().max() <= rules["max_length"], "the ids' length"
    paths = rows.groupby("output_type_id")
    assert (paths[compound].nunique() == 1).all(axis=None), "an id spans compound tasks"
    counts = rows.groupby(compound)["output_type_id"].nunique()
    assert counts.between(rules["min_samples_per_task"], rules["max_samples_per_task"]).all(), (
        "count"
    )
    others = rows[[name for name in ids if name not in compound]].drop_duplicates()
    assert (paths.size() == len(others)).all(), "the samples differ in their weeks"
