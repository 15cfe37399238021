"""Writes docs/images/residual_envelope.png."""

from pathlib import Path

from pigcore import datasets, pig, plot

fit = pig.Regression.from_formula("poverty ~ hs_grad + urban", datasets.state_crime()).fit()
figure = plot.residual_envelope(fit, n_resamples=999, rng=1).figure
figure.set_size_inches(5.5, 4)
figure.savefig(Path(__file__).parents[2] / "docs/images/residual_envelope.png", dpi=80)
