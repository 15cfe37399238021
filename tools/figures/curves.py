"""Writes docs/images/curves.png."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from pigcore import plot, studies

methods = ["exact", "studentized", "wald", "basic"]
coverage = studies.ig_coverage(
    mu=5, lam=2, n=[10, 25, 50, 100, 500], parameter="mu", method=methods, rng=1
)
power = studies.pig_power(
    "symmetry", eta=np.linspace(0.35, 0.65, 13), phi=10, n=[10, 30, 100], n_replicates=2000, rng=1
)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
plot.coverage_curves(coverage, ax=left)
plot.power_curves(power, ax=right)
figure.savefig(Path(__file__).parents[2] / "docs/images/curves.png", dpi=80)
