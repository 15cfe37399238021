"""The blocks of a study: runs of replicates that each have a seed of their own."""

import bisect
import itertools
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pigcore.studies._grid import Setting, describe
from pigcore.studies._tally import Reduction, Tally, tally


def replicates_per_block(cost: float) -> int:
    """The block size for a built-in study, if a replicate costs as much as `cost` observations.

    A block then takes some tens of milliseconds. That is long compared with its Python overhead,
    and short enough to spread over workers and to abandon on Ctrl-C.
    """
    return int(min(max(2**21 // cost, 1), 2500))


@dataclass(frozen=True)
class Block:
    """Some replicates of one setting. It can be pickled, and gives the same tallies anywhere."""

    function: Callable[..., Any]
    setting: Setting
    size: int
    seed: np.random.SeedSequence
    reduction: Reduction
    #: NumPy's error state in the caller, which an executor's workers do not inherit.
    errstate: dict[str, Any]
    #: Unique to one call of `run`. Dask merges equal tasks, so without it, cancelling the blocks of
    #: an interrupted study would also cancel those of an identical study.
    identity: uuid.UUID

    def __call__(self) -> list[Tally]:
        try:
            rng = np.random.default_rng(self.seed)
            with np.errstate(**self.errstate):
                returned = self.function(rng, self.size, **self.setting)
            return tally(returned, self.size, self.reduction)
        except Exception as error:
            error.add_note(f"The study stopped at the setting ({describe(self.setting)}).")
            raise


class Plan:
    """The blocks of a study, numbered setting by setting, and made only when they are needed."""

    def __init__(
        self,
        function: Callable[..., Any],
        settings: list[Setting],
        n_replicates: int,
        block_sizes: list[int],
        reduction: Reduction,
        entropy: list[int],
    ) -> None:
        self.function, self.settings, self.reduction = function, settings, reduction
        self.n_replicates, self.entropy = n_replicates, entropy
        self.starts = [0, *itertools.accumulate(-(-n_replicates // size) for size in block_sizes)]
        self.total, self.identity = self.starts[-1], uuid.uuid4()
        self.errstate = {
            kind: how for kind, how in np.geterr().items() if how not in ("call", "log")
        }

    def locate(self, number: int) -> tuple[int, int, int]:
        """A block's setting index, its position in that setting, and the setting's block count."""
        index = bisect.bisect_right(self.starts, number) - 1
        return index, number - self.starts[index], self.starts[index + 1] - self.starts[index]

    def block(self, number: int) -> Block:
        index, place, count = self.locate(number)
        size = self.n_replicates // count + (place < self.n_replicates % count)
        seed = np.random.SeedSequence(self.entropy, spawn_key=(index, place))
        shared = self.reduction, self.errstate, self.identity
        return Block(self.function, self.settings[index], size, seed, *shared)
