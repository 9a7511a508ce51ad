"""Run the benchmarks, one after another, on an otherwise idle machine."""

import argparse
import importlib
import platform
import warnings
from pathlib import Path

import bayesrt
from bayesrt.engines.base import available_cores

NAMES = [
    "local_level",
    "release",
    "every_fit",
    "reporting",
    "batch",
    "calibration",
    "reading",
    "scoreboard",
    "epinow2",
    "published",
    "hindsight",
    "renewal",
    "first_waves",
    "trend_calls",
    "hubs",
    "past_releases",
    "few_cases",
    "signals",
    "real_signals",
    "sites",
    "rates",
    "pooling",
    "pooled_scale",
    "pooled_hub",
    "seasons",
    "pooled_late",
    "nowcast_hub",
    "nowcasts",
    "line_lists",
    "young_lists",
    "delays",
    "small_outbreaks",
    "variants",
    "cori",
    "r0_coverage",
    "papers",
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}")
    parser.add_argument(
        "--files",
        type=Path,
        default=Path("../shared"),
        help="the folder of data/, hubs/ and scoreboard/",
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bayesrt.DataWarning)
    warnings.simplefilter("ignore", bayesrt.ConvergenceWarning)
    print(f"{platform.machine()}, {available_cores()} cores, Python {platform.python_version()}")
    for name in arguments.names or NAMES:
        print(f"\n== {name}")
        importlib.import_module(f"benchmarks.{name}").run(arguments.files)


if __name__ == "__main__":
    main()
