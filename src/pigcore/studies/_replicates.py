"""The outcomes of each replicate of a study."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pigcore._common import validation as check
from pigcore._common.extras import require
from pigcore._common.output.results import Private, Result, result


@result
class Replicates(Result):
    """Every replicate of a study that was run with ``keep=True``.

    ``replicates[name]`` has a row for each row of the table, and a column for each replicate. The
    name may be an outcome's or a label's. Rows of one setting share their samples, column by
    column.

    Attributes
    ----------
    labels, outcomes : tuple of str
        The names. A failed replicate keeps its outcomes, of which one is NaN. An outcome that a row
        lacks is NaN there too.
    """

    labels: tuple[str, ...]
    outcomes: tuple[str, ...]
    #: A label's array has a value for each row.
    _arrays: Private[tuple[NDArray[Any], ...]] = ()

    def keys(self) -> tuple[str, ...]:
        """The names of the labels and the outcomes, so that ``dict(replicates)`` works.

        Returns
        -------
        tuple of str
            The labels, and then the outcomes.
        """
        return self.labels + self.outcomes

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self.keys():
            raise KeyError(f"The names are {', '.join(self.keys())}; there is no {name!r}.")
        values = self._arrays[self.keys().index(name)]
        return (
            values if values.ndim == 2 else np.broadcast_to(values[:, None], self._arrays[-1].shape)
        )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Replicates)
            and self.keys() == other.keys()
            and all(map(same_column, self._arrays, other._arrays))
        )

    def _shown(self) -> dict[str, Any]:
        return super()._shown() | {"shape": self._arrays[-1].shape}

    def _rows(self, chosen: NDArray[np.bool_]) -> "Replicates":
        return Replicates(
            self.labels, self.outcomes, tuple(array[chosen] for array in self._arrays)
        )

    def to_pandas(self) -> Any:
        """A long data frame, with a row for each replicate of each row of the table.

        Returns
        -------
        pandas.DataFrame
            The labels, the number of the ``replicate``, and the outcomes.
        """
        pandas = require("pandas", "formula")
        rows, count = self._arrays[-1].shape
        check.require_memory(
            rows * count * (len(self._arrays) + 1), "The frame", "Use `where` first."
        )
        columns = {
            name: pandas.Series(array).repeat(count).array
            for name, array in zip(self.labels, self._arrays, strict=False)
        }
        columns.setdefault("replicate", np.tile(np.arange(count), rows))
        return pandas.DataFrame(columns | {name: self[name].ravel() for name in self.outcomes})


def same_column(a: NDArray[Any], b: NDArray[Any]) -> bool:
    if a.dtype.kind == b.dtype.kind == "f":
        return np.array_equal(a, b, equal_nan=True)
    return len(a) == len(b) and all(map(np.array_equal, a, b))


def gather(labels: dict[str, NDArray[Any]], rows: list[dict[str, Any]], count: int) -> Replicates:
    """Join each row's outcomes. `rows` is emptied on the way, so that little is held twice."""
    outcomes = tuple(dict.fromkeys(name for row in rows for name in row if name not in labels))
    missing = np.broadcast_to(np.nan, count)
    arrays = [np.stack([row.pop(name, missing) for row in rows]) for name in outcomes]
    return Replicates(tuple(labels), outcomes, (*labels.values(), *arrays))
