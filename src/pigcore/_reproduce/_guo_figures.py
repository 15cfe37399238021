"""Guo's Figures 1 to 5, by which he chose the numbers of resamples and of replicates."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from pigcore import studies
from pigcore._common.extras import require
from pigcore._reproduce._comparison import Options

METHODS = ("wald", "profile", "basic", "ratio", "studentized", "moments")
SHAPES, SIZES = (2, 4, 8, 12), (10, 25, 50, 100, 500)
#: Figures 1 and 2 take these sizes as a Latin square over the shapes and the four bootstraps.
SQUARE = (10, 50, 100, 500)
#: For Figures 3 to 5: the label that varies, and the study's arguments.
COVERAGES: list[tuple[str, dict[str, Any]]] = [
    ("lam", {"lam": SHAPES, "n": 100, "method": "wald"}),
    ("n", {"lam": 4, "n": SIZES, "method": "wald"}),
    ("method", {"lam": 4, "n": 10, "method": METHODS}),
]


def _new_figure(number: int, title: str, size: tuple[float, float]) -> Any:
    figure = require("matplotlib.figure", "plot").Figure(size, layout="constrained")
    figure.suptitle(f"Figure {number}: {title}")
    return figure


def _width_figures(options: Options) -> list[Any]:
    """Each panel follows the intervals of one sample, as the number of resamples grows."""
    counts = [50, *range(100, 10_001, 1000 if options.quick else 100)]
    figures = {
        name: _new_figure(number, f"the width of one sample's interval for {name}", (12, 9))
        for number, name in enumerate(("mu", "lam"), start=1)
    }
    panels = {name: figure.subplots(4, 4, sharex=True) for name, figure in figures.items()}
    for row, column in np.ndindex(4, 4):
        lam, method, n = SHAPES[row], METHODS[2 + column], SQUARE[(row + column) % 4]
        engine = options.engine(full=1, quick=1)
        table = studies.ig_coverage(
            mu=5, lam=lam, n=n, method=method, n_resamples=counts, keep=True, **engine
        )
        for name, axes in panels.items():
            kept = table.where(parameter=name).replicates
            axes[row, column].plot(counts, kept["high"] - kept["low"], linewidth=1)
            axes[row, column].axvline(2000, color="grey", linestyle="--", linewidth=1)
            axes[row, column].set_title(f"{method}, lam = {lam}, n = {n}", fontsize="medium")
    for figure in figures.values():
        figure.supxlabel("resamples (dashed: the 2,000 that Guo chose)")
        figure.supylabel("width")
    return list(figures.values())


def _coverage_figure(number: int, varied: str, arguments: dict[str, Any], options: Options) -> Any:
    """The coverage among the first M replicates, against the root of M."""
    engine = options.engine(full=22_500, quick=400)
    table = studies.ig_coverage(mu=5, parameter="mu", keep=True, **arguments, **engine)
    held = ", ".join(f"{name} = {value}" for name, value in arguments.items() if name != varied)
    figure = _new_figure(number, f"the running coverage of mu, with {held}", (8, 4.5))
    ax, roots = figure.subplots(), np.arange(5, math.isqrt(table.n_replicates) + 1)
    for label, covers in zip(table[varied], table.replicates["coverage"], strict=True):
        text = label if varied == "method" else f"{varied} = {label:g}"
        ax.plot(roots, covers.cumsum()[roots**2 - 1] / roots**2, label=text, linewidth=1)
    if roots[-1] > 100:
        ax.axvline(100, color="grey", linestyle="--", linewidth=1, label="Guo's 10,000")
    ax.set(xlabel="square root of the number of replicates", ylabel="coverage")
    figure.legend(loc="outside right center")
    return figure


def draw_figures(options: Options, folder: Path) -> list[Path]:
    figures = _width_figures(options)
    figures += [_coverage_figure(k, *row, options) for k, row in enumerate(COVERAGES, start=3)]
    paths = [folder / f"guo-figure-{number}.png" for number in range(1, len(figures) + 1)]
    for figure, path in zip(figures, paths, strict=True):
        figure.savefig(path, dpi=120)
    return paths
