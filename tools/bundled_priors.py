"""Learn the renewal priors in ``priors/`` afresh: ``python -m tools.bundled_priors ../shared``."""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import bayesrt

FOLDER = Path(__file__).resolve().parent.parent / "priors"
_HUB = "US CDC, weekly hospital admissions (public domain), as published in"


@dataclass(frozen=True)
class Source:
    file: str
    credit: str
    options: dict[str, Any]

    def calibrated(self, files: Path, **options: Any) -> bayesrt.RenewalPriors:
        return bayesrt.calibrate_priors(
            files / self.file, model="renewal", **self.options, **options
        )


SOURCES = {
    "covid-daily-cases": Source(
        "data/jhu_confirmed_global.csv",
        "Johns Hopkins University CSSE, confirmed COVID-19 cases by country (CC BY 4.0)",
        {"generation_time": "gamma:5.2,2.8"},
    ),
    "influenza-weekly-admissions": Source(
        "hubs/seasons/flusight_2024_25/weekly_changes.csv",
        f"{_HUB} cdcepi/FluSight-forecast-hub",
        {
            "generation_time": "gamma:3.2,1.8",
            "release_column": "reference_date",
            "season_start": "08-01",
        },
    ),
    "covid-weekly-admissions": Source(
        "hubs/seasons/covid_2024_25/weekly_changes.csv",
        f"{_HUB} CDCgov/covid19-forecast-hub",
        {"generation_time": "gamma:4,2.5", "release_column": "reference_date"},
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, help="the folder of data/ and hubs/")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    for name, source in SOURCES.items():
        priors = source.calibrated(arguments.files, workers=arguments.workers)
        kept = {k: v for k, v in priors.provenance.items() if k not in ("regions", "notes")}
        replace(priors, provenance={"source": source.credit, **kept}).save(FOLDER / f"{name}.toml")
        print(name, priors.to_dict(), kept["held_out"]["verdict"], sep="\n")


if __name__ == "__main__":
    main()
