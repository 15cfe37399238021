"""Simulate the mixed models' failures, coverage and bias: ``python tools/measure_mixed_models.py``.

It rewrites the table of docs/reaction-times.md, in about ten minutes.
"""

import re
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pigcore import ig

PAGE = Path(__file__).parents[1] / "docs/reaction-times.md"
MEANS = {"log": np.exp, "identity": lambda linear: linear, "inverse": np.reciprocal}
#: For each link, the predictor of 550 ms, and its change for a small relative change in the mean.
SCALES = {"log": (np.log(550), 1), "identity": (550, 550), "inverse": (1 / 550, -1 / 550)}


def trials(link: str, rng: np.random.Generator) -> tuple[Any, Any, float]:
    """A model of 30 subjects by 40 items, its true coefficients, and the SD of the subjects."""
    subject, item = np.indices((30, 40)).reshape(2, -1)
    x, (centre, unit) = (subject + item) % 2 - 0.5, SCALES[link]
    effects = rng.normal(0, 0.15, 30)[subject] + rng.normal(0, 0.04, 30)[subject] * x
    linear = centre + unit * (0.05 * x + effects + rng.normal(0, 0.07, 40)[item])
    y = ig.rvs(MEANS[link](linear), 8000, rng=rng)
    frame = pd.DataFrame({"y": y, "x": x, "subject": subject, "item": item})
    model = ig.MixedRegression.from_formula("y ~ x + (x | subject) + (1 | item)", frame, link=link)
    return model, np.array([centre, 0.05 * unit]), 0.15 * abs(unit)


def fours(link: str, lam: float, rng: np.random.Generator) -> tuple[Any, Any, float]:
    """A model of 50 groups of four, with means near 1. Their effects are cut off at three SDs."""
    group, x = np.arange(200) // 4, rng.uniform(-0.5, 0.5, 200)
    truth, sd = (np.array([0, 0.2]), 0.5) if link == "log" else (np.array([1, 0.2]), 0.25)
    X = np.column_stack([np.ones(200), x])
    linear = X @ truth + sd * rng.normal(size=50).clip(-3, 3)[group]
    y = ig.rvs(MEANS[link](linear), lam, rng=rng)
    return ig.MixedRegression(y, X, [(None, group)], link=link), truth, sd


def simulate(draw: Callable[..., Any], n_nodes: int, count: int = 1000) -> dict[str, Any]:
    """The shares of fits that fail or warn. The other figures are of the fits that converge."""
    rng, warned, covered, ratios = np.random.default_rng(1), [], [], []
    for _ in range(count):
        model, truth, sd = draw(rng)
        with warnings.catch_warnings(record=True, action="always") as caught:
            fit = model.fit(n_nodes)
        if fit.converged:
            low, high = np.asarray(fit.conf_int()).T
            warned.append(bool(caught))
            covered.append((low < truth) & (truth < high))
            ratios.append(np.asarray(next(iter(fit.random_sd.values())))[0] / sd)
    return {
        "failed": 1 - len(covered) / count,
        "warned": sum(warned) / count,
        "coverage": np.mean(covered, axis=0),
        "sd": np.median(ratios),
    }


def table() -> str:
    designs = [("30 subjects by 40 items", link, partial(trials, link), 1) for link in MEANS]
    for link, lam, n_nodes in [
        ("log", 1, 15),
        ("log", 1, 1),
        ("log", 0.3, 15),
        ("log", 0.3, 1),
        ("inverse", 1, 1),
        ("identity", 4, 15),
        ("identity", 1, 15),
        ("identity", 1, 1),
    ]:
        designs.append(
            (f"50 groups of 4, lam/mu = {lam}", link, partial(fours, link, lam), n_nodes)
        )
    lines = [
        "| Design | Link | Nodes | Fail, % | Converge but warn, % | Intercept and slope "
        "cover, % | Median SD, over the true one |",
        "|---" * 7 + "|",
    ]
    for name, link, draw, n_nodes in designs:
        found = simulate(draw, n_nodes)
        rates = [f"{100 * found[key]:.1f}" for key in ("failed", "warned")]
        coverage = ", ".join(f"{100 * rate:.1f}" for rate in found["coverage"])
        lines.append(
            f"| {' | '.join([name, link, str(n_nodes), *rates, coverage])} | {found['sd']:.2f} |"
        )
    return "\n".join(lines)


if __name__ == "__main__":
    text = PAGE.read_text(encoding="utf-8")
    PAGE.write_text(re.sub(r"\| Design .*\n(\|.*\n)*", table() + "\n", text), encoding="utf-8")
