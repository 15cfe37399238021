"""Batches of samples given in long form: a column of values, and the group key of each value."""

import copy
import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.containers import as_floats, collected, is_censored, is_grouped
from pigcore._common.input import labels
from pigcore._common.input.censored import Censored
from pigcore._common.input.contents import MISSING, as_list, as_objects
from pigcore._common.input.encoding import Codes
from pigcore._common.input.keys import combinations, encode, joined, key_columns
from pigcore._common.input.pairing import common_keys, part_order
from pigcore._common.input.untidy import warn_if_untidy
from pigcore._common.stored import PublicClass
from pigcore._common.types import Axes, Floats, Ints
from pigcore._kernels.runtime.codes import count_codes, first_rows, look_up, sort_by_code
from pigcore._kernels.runtime.samples import Samples


class Grouped(metaclass=PublicClass):
    """A batch with a sample for each distinct key. Any function that has `axis` takes it.

    The results are in the order of `keys`, which label the rows of their ``to_pandas()``. The
    groups may differ in size. A pandas ``groupby(...)[column]`` is taken in the same way.

    Parameters
    ----------
    x : array_like or Censored
        A value, or a composition, for each row. A table of values gives a sample for each key in
        each of its columns.
    by : array_like, or a list, dictionary or data frame of them
        Each row's key, in one column or several. A missing key is a missing value, and follows the
        `nan_policy` of the function that is called.

    Examples
    --------
    >>> from pigcore import ig
    >>> hours = Grouped([1, 5, 4, 7, 4], by=["old", "new", "old", "new", "old"])
    >>> hours.keys
    ['new', 'old']
    >>> ig.fit(hours).mu
    array([6., 3.])
    """

    def __init__(self, x: Any, by: Any) -> None:
        self._read_values(x)
        self._by, count = by, self._x.shape[0]
        columns = key_columns(by, count)
        if not columns:
            raise ValueError("by must have a column of keys, but it has none. Pass one or more.")
        names = [f"by[{k if name is None else name!r}]" for k, (name, _) in enumerate(columns)]
        coded = [
            self._read_keys(column, name if len(names) > 1 else "by")
            for name, (_, column) in zip(names, columns, strict=True)
        ]
        self._group_rows(*combinations(coded), [name for name, _ in columns])

    def _read_values(self, x: Any) -> None:
        if is_censored(x) and not isinstance(x, Censored):
            raise TypeError(
                "x must keep its rows in order, but SciPy's CensoredData sorts them by their kind "
                "of censoring. Pass a pigcore.Censored."
            )
        self._given = x = collected(x)
        self._x: Any = x if isinstance(x, Censored) else as_floats(x, "x", True)
        if not self._x.shape:
            raise ValueError(
                "x must have a row for each key, but it is a single number. Pass a column."
            )
        self._x_axes = labels.axes_of(x) or ((None, None),) * len(self._x.shape)

    def _read_keys(self, column: Any, name: str) -> Codes:
        codes, levels = encode(column, name)
        if len(codes) != self._x.shape[0]:
            raise ValueError(
                f"{name} must have a key for each of the {self._x.shape[0]} rows of x, but it has "
                f"{len(codes)}. Pass columns of one table, not their names."
            )
        rows, wanted = labels.row_labels(column), self._x_axes[0][0]
        order = labels.label_order(rows, wanted, name, "x", strict=True)
        # If x has no row labels, any further columns of keys are aligned with this one's.
        if wanted is None:
            self._x_axes = (rows, None), *self._x_axes[1:]
        return Codes(codes if order is None else codes[order], levels)

    def _group_rows(self, codes: Any, parts: list[Codes], names: list[Any]) -> None:
        """Keep each row's group, and each group's key in the columns that have these `names`."""
        self._parts, self._names = parts, names
        for name, part in zip(names, parts, strict=True):
            if part.levels.dtype.kind in "OU":
                subject = "by has keys" if name is None else f"{name!r} has keys"
                warn_if_untidy(as_list(part.levels), subject, "key")
        levels, dimension = joined(parts), _dimension(names)
        if hasattr(levels, "set_names"):
            levels = levels.set_names(dimension if levels.nlevels > 1 else [dimension])
        self._set_groups(codes, (levels, dimension))

    def _set_groups(self, codes: Any, axis: tuple[Any, Any]) -> None:
        self._codes, self._axis = codes, axis
        self._lengths = count_codes(codes, len(axis[0]))

    @property
    def keys(self) -> list[Any]:
        """The distinct keys, in sorted order. Those of several columns are tuples."""
        return as_list(self._axis[0])

    def __len__(self) -> int:
        return len(self._lengths)

    def __repr__(self) -> str:
        keys = [repr(key) for key in as_list(self._axis[0][:5])] + ["..."] * (len(self) > 5)
        return f"Grouped({len(self._codes):,} rows in {len(self):,} groups: {', '.join(keys)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._given, self._by)


#: What a function with an `axis` takes: one sample, or a batch of them.
SampleLike: TypeAlias = ArrayLike | Grouped


def _dimension(names: list[Any]) -> Any:
    """The name of the axis of groups, or a tuple of names for several columns of keys."""
    if len(names) == 1:
        return "group" if names[0] is None else names[0]
    return tuple(f"group_{k}" if name is None else name for k, name in enumerate(names))


def as_grouped(x: Any) -> Any:
    """A pandas group object as a `Grouped`, and anything else as it is."""
    if not (is_grouped(x) and hasattr(type(x), "ngroup")):
        return x
    groups = copy.copy(x)
    groups.as_index = groups.observed = True  # `size` then has the keys in the order of `ngroup`.
    sizes, numbers = groups.size(), encode(groups.ngroup().to_numpy(), "x").codes
    index = sizes.index[sizes.to_numpy() > 0]
    columns = [encode(column, "x") for _, column in key_columns(index, len(index))]
    codes, parts = combinations(columns)
    found = Grouped.__new__(Grouped)
    found._read_values(groups.obj if groups.obj.ndim == 1 else groups.shift(0))  # drops key columns
    found._group_rows(look_up(codes, numbers), parts, list(index.names))
    return found


def as_given(groups: Grouped) -> Any:
    """The values in the user's container, with any labels."""
    return groups._given


def values_of(groups: Grouped) -> Any:
    """The values as an array, or a `Censored`, with the rows in the order given."""
    return groups._x


def codes_of(groups: Grouped) -> Ints:
    """Each row's place among the `keys`, or `MISSING`."""
    return groups._codes


def axes_of(groups: Grouped) -> Axes:
    """The labels of the groups, and of any further axes of the values."""
    return groups._axis, *groups._x_axes[1:]


def with_keys_checked(groups: Grouped, array: Floats, axis: Any, nan_policy: str) -> Floats:
    """Check `axis` and the missing keys, and return `array` with NaN in the rows that have no key.

    `array` has a row for each row of the grouped values.
    """
    if axis is None or check.integer(axis, "axis", least=-64) not in (0, -array.ndim):
        raise ValueError(
            f"axis must be left at its default for grouped data, whose samples lie along their "
            f"rows, but it is {axis!r}. Leave it out."
        )
    if groups._lengths.sum() == len(array):
        return array
    is_missing = groups._codes == MISSING
    if nan_policy == "raise":
        raise ValueError(
            f"by must be free of missing keys, but row {np.argmax(is_missing)} has one "
            f"({np.count_nonzero(is_missing)} of {len(array)} rows). "
            'Pass nan_policy="omit" to leave such rows out.'
        )
    return np.where(is_missing.reshape(-1, *(1,) * (array.ndim - 1)), np.nan, array)


def sorted_rows(groups: Grouped, array: Floats) -> tuple[Floats, Ints]:
    """The rows of one group after another, and how many each group has."""
    columns = sort_by_code(array, groups._codes, groups._lengths)
    return np.ascontiguousarray(columns.T), groups._lengths


def split(groups: Grouped, array: Floats) -> Samples:
    """Split `array`, which has a row for each row of the grouped values, into a ragged batch.

    The sizes of its samples include any missing values.
    """
    lengths, shape = groups._lengths, array.shape[1:]
    values = sort_by_code(array.reshape(len(array), math.prod(shape)), groups._codes, lengths)
    starts = lengths.cumsum() - lengths
    if shape:
        columns = np.arange(len(values)).reshape(shape)
        starts = np.add.outer(starts, columns * values.shape[1])
        lengths = np.add.outer(lengths, np.zeros_like(columns))
    samples = Samples(values.reshape(-1), lengths, starts, lengths)
    samples.axes = axes_of(groups)
    return samples


def with_same_keys(named: dict[str, Any], errors: str) -> dict[str, Any]:
    """Give the grouped arguments the same keys, in the order of the first.

    With ``errors="coerce"``, an argument that lacks a key gets an empty sample for it.
    """
    groups = {name: as_grouped(x) for name, x in named.items() if is_grouped(x)}
    groups = {name: x for name, x in groups.items() if isinstance(x, Grouped)}
    if len(groups) < 2:
        return named | groups
    owner, first = next(iter(groups.items()))
    parts = {name: _parts_like(x, first) for name, x in groups.items()}
    if all(_are_identical(each, first._parts) for each in list(parts.values())[1:]):
        return named | {name: _with_keys_of(x, first) for name, x in groups.items()}
    codes, count = common_keys(list(parts.values()))
    ids, order = dict(zip(groups, codes, strict=True)), codes[0]
    if errors != "coerce" and any(len(x) < count for x in groups.values()):
        for name in groups:
            _require_same_keys(ids, parts, name, owner)
    if len(first) < count:  # The results have every key, in sorted order.
        every = as_objects([key for each in parts.values() for key in as_list(joined(each))])
        keys = every[first_rows(np.concatenate(codes), count)]
        first, order = _with_keys_of(first, first), np.arange(count, dtype=np.int32)
        first._axis, first._parts = (keys.tolist(), first._axis[1]), [Codes(order, keys)]
        first._names = [None]
    places = np.empty(count, np.int32)
    places[order] = np.arange(count)
    return named | {name: _with_keys_of(x, first, places[ids[name]]) for name, x in groups.items()}


def _parts_like(groups: Grouped, first: Grouped) -> list[Codes]:
    """The columns of the keys, in the order in which `first` has their names."""
    order = part_order(groups._names, first._names)
    return groups._parts if order is None else [groups._parts[k] for k in order]


def _are_identical(parts: list[Codes], others: list[Codes]) -> bool:
    """Whether keys are plainly the same and in the same order, as those from one table are."""
    return len(parts) == len(others) and all(
        part.levels.dtype.kind == other.levels.dtype.kind
        and np.array_equal(part.codes, other.codes)
        and labels.are_equal(part.levels, other.levels)
        for part, other in zip(parts, others, strict=True)
    )


def _with_keys_of(groups: Grouped, model: Grouped, places: Any = None) -> Grouped:
    """A copy with the keys of `model`, among which its groups lie at `places`, or else in order.

    `copy.copy` would go through `__reduce__`, and read the keys again.
    """
    found = Grouped.__new__(Grouped)
    vars(found).update(vars(groups), _axis=model._axis, _parts=model._parts, _names=model._names)
    if places is not None:
        found._set_groups(look_up(places, groups._codes), model._axis)
    return found


def _require_same_keys(
    ids: dict[str, Any], parts: dict[str, list[Codes]], name: str, owner: str
) -> None:
    """`ids` numbers the keys of each argument, so that equal keys have the same number."""
    lacking = {a: ~np.isin(ids[a], ids[b]) for a, b in ((owner, name), (name, owner))}
    for holder, is_alone in lacking.items():
        if is_alone.any():
            key = as_list(joined(parts[holder]))[np.argmax(is_alone)]
            raise ValueError(
                f"{name} must have the same keys as {owner}, but only {holder} has {key!r} "
                f"({sum(map(np.count_nonzero, lacking.values()))} in all lack a pair). "
                'To get NaN for such keys, pass errors="coerce".'
            )
