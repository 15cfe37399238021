"""Generalized pivots for two IG means, after Krishnamoorthy and Tian.

A mean's pivot is ``mean / max(0, 1 + scale T)``, with T Student's t, so it is infinite with some
chance. When both are, their contrast is undefined, and that chance is counted in both tails.
A ratio is in units of the ratio of the sample means, and a difference in units of the larger mean.
"""

from typing import NamedTuple

import numpy as np

from pigcore._common.parallel import block_size, run_blocks
from pigcore._common.resampling import quantile_rank
from pigcore._common.sampling import draw_key
from pigcore._common.types import Floats, Seed
from pigcore._kernels.ig_inference import contrast_quantiles, contrast_tails, simulate_contrast
from pigcore.ig import _exact
from pigcore.ig._summary import Statistics

#: Pairs of samples in a block of quadrature: a few milliseconds, and under 0.1 s at the worst.
BLOCK = 128


class Inference(NamedTuple):
    """An interval, and the one-sided p-values: the weight `below` and `above` the null."""

    low: Floats
    high: Floats
    below: Floats
    above: Floats


class Pivots:
    """The pivots of a batch of pairs. Arrays have a row a pair and a column a sample."""

    def __init__(
        self, first: Statistics, second: Statistics, difference: bool, workers: int
    ) -> None:
        from scipy.special import poch, stdtr

        self.difference, self.workers = difference, workers
        df = np.column_stack([first.n, second.n]) - 1.0
        means = np.column_stack([first.mean, second.mean])
        means = np.maximum(means / means.max(axis=1, keepdims=True), 1e-300)
        scales = np.sqrt(np.column_stack([first.cv2, second.cv2]) / df)
        densities_at_0 = poch(df / 2, 0.5) / np.sqrt(np.pi * df)
        self.table = np.stack(
            [means, scales, df, densities_at_0], axis=-1
        )  # as the kernels' pc_pivot
        self.infinite: Floats = stdtr(df, -1 / scales)

    def integrate(self, nulls: Floats, tail: float, alternative: str) -> Inference:
        """By quadrature. The end that a one-sided interval does not use is not computed."""
        probabilities = np.empty((len(nulls), 2))

        def task(rows: slice) -> None:
            contrast_tails(self.table[rows], self.difference, nulls[rows], probabilities[rows])

        run_blocks(task, len(nulls), BLOCK, self.workers)
        low = high = np.full(len(nulls), np.nan)
        if alternative != "less":
            low = self._lower_end(self.table, self.infinite, tail)
        if alternative != "greater":  # the lower end with the samples exchanged, turned round
            swapped = self._lower_end(self.table[:, ::-1], self.infinite[:, ::-1], tail)
            with np.errstate(divide="ignore"):
                high = -swapped if self.difference else 1 / swapped
        below, above = (probabilities + self.infinite[:, ::-1]).T
        return Inference(low, high, below, above)

    def _lower_end(self, table: Floats, infinite: Floats, tail: float) -> Floats:
        wanted = tail - infinite[:, 1]  # an infinite second pivot is below every value
        ends = np.where(wanted > 0, np.inf, -np.inf if self.difference else 0.0)
        finite = (wanted > 0) & (wanted < np.prod(1 - infinite, axis=1))
        table = np.ascontiguousarray(table[finite])
        targets = np.column_stack([wanted[finite], *self._start(table, tail)])
        found = np.empty(len(table))

        def task(rows: slice) -> None:
            contrast_quantiles(table[rows], self.difference, targets[rows], found[rows])

        run_blocks(task, len(table), BLOCK, self.workers)
        ends[finite] = found
        return ends

    def _start(self, table: Floats, tail: float) -> tuple[Floats, Floats]:
        """Add the one-sample margins in quadrature. Also say how far off that might be."""
        (mean1, mean2), scales, df, _ = table.T
        down_margin, up_margin = scales * _exact.t_quantile(
            min(tail, 0.3), df
        )  # a margin of 0 has no scale
        up_margin = np.minimum(up_margin, 1 - 1e-9 if tail <= 0.3 else 0.5)
        if self.difference:
            margin = np.hypot(
                mean1 * down_margin / (1 + down_margin), mean2 * up_margin / (1 - up_margin)
            )
            return mean1 - mean2 - margin, margin
        start = _exact.interval(1.0, c0=up_margin**2, c2=down_margin**2)[0]
        return start, np.minimum(np.hypot(down_margin, up_margin), 1)

    def simulate(self, nulls: Floats, tail: float, count: int, rng: Seed) -> Inference:
        """By the published algorithm, with p-values (hits + 1)/(count + 1)."""
        key, rank = draw_key(rng), quantile_rank(tail, count)
        ends, hits = np.empty((2, len(nulls), 2))

        def task(rows: slice) -> None:
            pairs = self.table[rows], self.difference, nulls[rows]
            simulate_contrast(*pairs, key, rows.start, count, rank, ends[rows], hits[rows])

        run_blocks(task, len(nulls), block_size(count), self.workers)
        return Inference(*ends.T, *((hits.T + 1) / (count + 1)))
