"""Draw the README's figure from real data: ``python -m tools.readme_figure ../shared/data``."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import bayesrt

FIGURE = Path(__file__).resolve().parent.parent / "docs" / "rt.png"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds jhu_confirmed_global.csv")
    arguments = parser.parse_args()
    # The README's caption states these choices, so change it with them.
    idata = bayesrt.fit_rt(
        arguments.data / "jhu_confirmed_global.csv",
        region="Japan",
        start="2020-03-01",
        model="renewal",
        generation_time="gamma:5.2,2.8",
        delay="gamma:6,3",
        seed=1,
    )
    print(bayesrt.describe(idata))
    figure = Figure(figsize=(9, 5), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    bayesrt.plot_cases(idata, ax=above)
    bayesrt.plot_rt(idata, ax=below)
    below.set_title("", loc="left")  # The upper panel has the same title.
    figure.savefig(FIGURE, dpi=100)


if __name__ == "__main__":
    main()
