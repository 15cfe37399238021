"""Writes docs/images/fitted_density.png."""

from pathlib import Path

from pigcore import datasets, plot

left, right = plot.fitted_density(datasets.state_crime()["poverty"], "pig", qq=True)
left.set_xlabel("share of people in poverty")
left.figure.savefig(Path(__file__).parents[2] / "docs/images/fitted_density.png", dpi=80)
