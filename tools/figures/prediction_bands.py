"""Writes docs/images/prediction_bands.png."""

from pathlib import Path

from pigcore import datasets, ig, plot

model = ig.Regression.from_formula(
    "violent ~ np.log(single)", datasets.state_crime(), shape_power=1
)
ax = plot.prediction_bands(model.fit())
ax.set(xlabel="share of families with one householder", ylabel="violent crimes per 100,000")
ax.figure.set_size_inches(5.5, 4)
ax.figure.savefig(Path(__file__).parents[2] / "docs/images/prediction_bands.png", dpi=80)
