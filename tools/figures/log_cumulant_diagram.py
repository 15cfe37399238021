"""Writes docs/images/log_cumulant_diagram.png."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pigcore import ig, plot

rng = np.random.default_rng(1)
samples = {
    "Weibull sample": rng.weibull(1.9, 1000),
    "IG sample": ig.rvs(1, 0.8, 1000, rng=rng),
    "Fréchet sample": 1 / rng.weibull(1.9, 1000),
}
figure = Figure(figsize=(8.5, 4.4), layout="constrained")
plot.log_cumulant_diagram(samples, n_resamples=400, rng=rng, ax=figure.subplots())
figure.savefig(Path(__file__).parents[2] / "docs/images/log_cumulant_diagram.png", dpi=85)
