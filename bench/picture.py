"""The picture of lead against size."""

from pathlib import Path

import report
from matplotlib.figure import Figure

PANELS = {
    "Values in one call": ["ig.rvs", "pig.rvs", "ig.logpdf", "ig.cdf", "ig.ppf", "beta-G cdf"],
    "Values in one sample": ["ig.fit", "pig.fit", "Weibull fit", "ig.Regression", "pig.Regression"],
    "Samples in one call": [
        "ig.fit, samples of 100",
        "pig.fit, samples of 100",
        "IG bootstrap interval",
    ],
    "Values in each sample, of a million in columns": [
        f"{name}, columns of"
        for name in (
            "ig.fit",
            "exact interval for mu",
            "ig.mean_test",
            "lognormal fit",
            "logcumulants.sample",
            "pig.fit",
        )
    ],
}


def draw(timings: report.Timings, path: Path) -> None:
    figure, ladders = Figure(figsize=(10, 7), layout="constrained"), report.ladders(timings)
    panels = figure.subplots(2, 2, sharey=True).ravel()
    for axes, (label, names) in zip(panels, PANELS.items(), strict=True):
        for name, marker in zip(names, "os^vDP", strict=False):
            cases = ladders[name]
            leads = [report.lead(c, report.fastest_peer(c, timings), timings) for c in cases]
            style = {"marker": marker, "ms": 4, "label": name.removesuffix(", columns of")}
            axes.loglog([case.size for case in cases], leads, **style)
        axes.axhline(1, color="0.3", linewidth=0.8, linestyle="--")
        axes.set(xlabel=label, ylim=(0.3, 1e4))
        axes.yaxis.set_major_formatter("{x:,.0f}x")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.legend(frameon=False, fontsize=8, loc="upper left", ncols=1 + (len(names) > 3))
    figure.supylabel("Lead over the fastest peer", fontsize=10)
    figure.savefig(path, dpi=100, metadata={"Software": None})
