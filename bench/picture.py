"""The picture of lead against size."""

from pathlib import Path

from matplotlib.figure import Figure
from report import Report

PANELS = {
    "Values in one call": [
        "IG draws",
        "PIG draws from a Generator",
        "IG log-density",
        "IG distribution function",
        "IG quantiles",
    ],
    "Values in one sample": ["IG fit", "PIG fit", "Weibull fit", "Censored Weibull fit"],
    "Rows in a regression": [
        "IG regression from arrays",
        "IG regression from a formula",
        "Weibull regression from arrays",
        "Weibull regression from a formula",
    ],
    "Values in each sample, of a million in all": [
        "IG fits of many columns",
        "Exact IG intervals of many columns",
        "Exact IG tests of many columns",
        "Lognormal fits of many columns",
        "PIG fits of many columns",
    ],
}


def draw(report: Report, path: Path) -> None:
    figure, ladders = Figure(figsize=(10, 7), layout="constrained"), report.by_name("ladder")
    panels = figure.subplots(2, 2, sharey=True).ravel()
    for axes, (label, names) in zip(panels, PANELS.items(), strict=True):
        axes.set(xlabel=label, xscale="log", yscale="log", ylim=(0.03, 2e4))
        for name, marker in zip(names, "os^vD", strict=False):
            cases = ladders.get(name, [])
            leads = [report.least_lead(case) for case in cases]
            axes.plot([case.size for case in cases], leads, marker=marker, ms=4, label=name)
        axes.axhline(1, color="0.3", linewidth=0.8, linestyle="--")
        axes.yaxis.set_major_formatter("{x:,g}x")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.legend(frameon=False, fontsize=8, loc="upper right")
    figure.supylabel("Lead over the fastest peer", fontsize=10)
    figure.savefig(path, dpi=100, metadata={"Software": None})
