"""Reading samples of wastewater, for tests that look at the notes themselves."""

import io
import json
import warnings

import bayesrt


def samples(source, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bayesrt.DataWarning)
        text = isinstance(source, str)
        return bayesrt.read_samples(io.StringIO(source) if text else source, **options)


def notes(table):
    return " ".join(json.loads(table.attrs["notes"]))
