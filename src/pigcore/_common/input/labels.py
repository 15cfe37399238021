"""How arguments that carry labels, as those of pandas and xarray do, are paired with each other.

Axes with the same labels in another order are paired by label. Axes with no label in common are
paired by position. Axes that share only some labels are never paired by position without a warning,
unless each shared label has the same position in both.
"""

from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import Any

import numpy as np

from pigcore._common.containers import (
    as_floats,
    collected,
    column_labels,
    is_censored,
    is_frame,
    is_pandas,
    unwrapped,
)
from pigcore._common.input.contents import as_list
from pigcore._common.input.pairing import common_codes, part_order
from pigcore._common.input.times import are_times
from pigcore._common.types import Axes, Floats, Ints
from pigcore._common.warnings import DataWarning, warn

UNLABELLED = frozenset({np.ndarray, list, tuple, float, int, np.float64, type(None)})


def is_xarray(value: Any) -> bool:
    return hasattr(type(value), "isel") and hasattr(type(value), "dtype")


def axes_of(value: Any) -> Axes:
    """The labels and the xarray dimension of each axis, or () for a value with no labels."""
    if type(value) in UNLABELLED:
        return ()
    if is_censored(value):
        return getattr(value, "_axes", ())
    if is_pandas(value := unwrapped(value)):
        return tuple((labels, None) for labels in value.axes)
    if is_xarray(value):
        indexes = value.indexes if hasattr(type(value), "indexes") else {}  # A Variable has none.
        return tuple((indexes.get(dim), dim) for dim in value.dims)
    return ((None, None), (column_labels(value), None)) if is_frame(value) else ()


def _places(labels: Any, wanted: Any) -> Ints:
    """Where each of `wanted` lies among `labels`, or -1."""
    is_index = getattr(labels, "is_unique", False) and not _mix_types_of_time(labels, wanted)
    if is_index and labels.nlevels == getattr(wanted, "nlevels", 1) == 1:
        return labels.get_indexer_for(wanted)
    (own, sought), count = common_codes([labels, wanted])
    places = np.full(count, -1)
    places[own] = np.arange(len(own))
    return places[sought]


def _mix_types_of_time(labels: Any, other: Any) -> bool:
    """Whether two axes hold times in different types, which pandas would not always match."""
    if getattr(labels, "dtype", None) is getattr(other, "dtype", None):
        return False
    kinds = {type(each[0]) for each in (labels, other) if len(each)}
    return len(kinds) == 2 and are_times(kinds)


def are_equal(labels: Any, other: Any) -> bool:
    """Whether two axes are plainly the same. If not, `label_order` may still pair them in order."""
    if labels is other:
        return True
    if hasattr(labels, "equals") and hasattr(other, "equals"):
        return not _mix_types_of_time(labels, other) and labels.equals(other)
    if type(labels) is type(other) is np.ndarray and labels.dtype == other.dtype:
        return np.array_equal(labels, other)
    return as_list(labels) == as_list(other)


def differ_altogether(labels: Any, other: Any) -> bool:
    """Whether two axes of one length have no label in common."""
    if labels is None or other is None or len(labels) != len(other) or are_equal(labels, other):
        return False
    return bool((_places(labels, other) < 0).all())


def overlap_in_part(labels: Any, other: Any) -> bool:
    """Whether two axes differ by more than their order, and yet cannot pair by position."""
    if (
        labels is None
        or other is None
        or are_equal(labels := _with_levels_of(labels, other), other)
    ):
        return False
    found = np.append(_places(labels, other), _places(other, labels)) >= 0
    return len(labels) != len(other) or bool(found.any() != found.all())


def _with_levels_of(labels: Any, wanted: Any, dim: Any = None, wanted_dim: Any = None) -> Any:
    """Reorder the parts of labels that have several, to match those of `wanted` by name.

    The names are those of a MultiIndex, or else the tuple that names the axis of some groups.
    """
    names, wanted_names = (
        name if type(name) is tuple else getattr(each, "names", ())
        for each, name in ((labels, dim), (wanted, wanted_dim))
    )
    if labels is None or (order := part_order(names, wanted_names)) is None:
        return labels
    if hasattr(labels, "reorder_levels"):
        return labels.set_names([None] * len(order)).reorder_levels(order)
    return list(map(itemgetter(*order), labels))


def label_order(
    labels: Any, wanted: Any, name: str, owner: str, *, strict: bool = False
) -> Ints | None:
    """The indices that put `labels` in the order of `wanted`, or None to pair them by position.

    `name` and `owner` are the arguments that the two belong to, for messages. Labels that overlap
    in part may be a deliberate shift, such as each year against the next. They pair by position
    with a warning, or are refused if `strict`.
    """
    if labels is None or wanted is None or len(labels) != len(wanted):
        return None
    if are_equal(labels := _with_levels_of(labels, wanted), wanted):
        return None
    places = _places(labels, wanted)
    if np.array_equal(places, np.arange(len(places))):
        return None
    found, advice = places >= 0, "Align them, or pass arrays to pair them by position."
    if found.all() and np.bincount(places).max() == 1:
        return places
    if found.all():
        raise ValueError(
            f"{name} must have labels that pair with those of {owner}, but some are repeated and "
            f"their order differs. {advice}"
        )
    moved = np.flatnonzero(found & (places != np.arange(len(places))))
    if strict and found.any():
        raise ValueError(
            f"{name} must have the same index as {owner}, but it lacks "
            f"{wanted[int(np.argmin(found))]!r}. {advice}"
        )
    if len(moved):
        message = f"{name} and {owner} share some labels, such as {wanted[int(moved[0])]!r}"
        warn(f"{message}, but not all, so they are paired by position. {advice}", DataWarning)
    return None


def _matching(axes: Axes, target: Axes) -> list[int]:
    """The place of each axis in `target`: by xarray's dimensions, or else as NumPy broadcasts."""
    dims, own = [dim for _, dim in target], [dim for _, dim in axes]
    if None not in own and set(own) <= set(dims):
        return list(map(dims.index, own))
    places = list(range(len(target) - len(axes), len(target)))
    for dim, place in zip(own, places, strict=True):
        if dim is not None and dim in dims and dims.index(dim) != place:
            raise ValueError(
                f"The dimension {dim!r} must have the same place in every argument, but they have "
                f"{tuple(dims)} and {tuple(own)}. Use xarray.broadcast."
            )
    return places


def common_axes(each: Iterable[Axes]) -> Axes:
    """The axes of the result of broadcasting several arguments.

    They are those of the first argument with the most axes. Where it has no labels, or a single one
    that is broadcast, another argument's labels are used.
    """
    longest, *others = sorted(each, key=len, reverse=True)
    common = list(longest)
    for axes in others:
        for (labels, _), place in zip(axes, _matching(axes, longest), strict=True):
            known, dim = common[place]
            if labels is not None and (known is None or len(known) == 1 < len(labels)):
                common[place] = labels, dim
    return tuple(common)


def arrange(values: Any, axes: Axes, target: Axes, name: str, owner: str) -> Any:
    """Rearrange the leading axes of an array, which are `axes`, to broadcast against `target`."""
    if not 0 < len(axes) <= len(target) or np.ndim(values) < len(axes):
        return values
    places, added = _matching(axes, target), len(target) - len(axes)
    for axis, ((labels, dim), place) in enumerate(zip(axes, places, strict=True)):
        wanted, wanted_dim = target[place]
        order = label_order(_with_levels_of(labels, wanted, dim, wanted_dim), wanted, name, owner)
        values = values if order is None else values.take(order, axis)
    if places == list(range(added, len(target))):
        return values
    return np.moveaxis(values[(None,) * added], range(added, len(target)), places)


def align(arguments: Mapping[str, Any], given: Axes = ()) -> tuple[list[Any], Axes]:
    """Reorder arguments by their labels, to broadcast together and against any `given` axes.

    Return the arguments, of which those with labels have become arrays, and the axes that they
    share.
    """
    if UNLABELLED.issuperset(map(type, arguments.values())):
        return list(arguments.values()), given
    values = {name: collected(value) for name, value in arguments.items()}
    each = {"the data": given} | {name: axes_of(value) for name, value in values.items()}
    target, owner = common_axes(each.values()), max(each, key=lambda name: len(each[name]))
    if given and len(target) > len(given):  # the data cannot be rearranged
        target = (*target[: -len(given)], *given)

    def arranged(name: str) -> Floats:
        return arrange(as_floats(values[name], name, True), each[name], target, name, owner)

    return [arranged(name) if each[name] else values[name] for name in values], target


def require_same_order(axes: Axes, other: Axes, name: str, owner: str) -> None:
    """Refuse two sets of axes that would need reordering to be paired.

    This is for a result that has no labels, where it would not be clear whose order it follows.
    """
    shorter, longer = sorted((axes, other), key=len)
    places = _matching(shorter, longer)
    if places != list(range(len(longer) - len(shorter), len(longer))) or any(
        label_order(labels, longer[place][0], name, owner) is not None
        for (labels, _), place in zip(shorter, places, strict=True)
    ):
        raise ValueError(
            f"{name} must be in the same order as {owner}, but the labels show that it is not. "
            "Align them, or pass arrays to pair them by position."
        )


def row_labels(value: Any) -> Any:
    return next(iter(axes_of(value)), (None,))[0]


def align_rows(arguments: Mapping[str, Any], index: Any = None, owner: str = "") -> dict[str, Any]:
    """Put the rows of each argument in the order of `index`, or of the first that has labels."""
    aligned = dict(arguments)
    for name, value in arguments.items():
        if type(value) in UNLABELLED or (is_censored(value) and not axes_of(value)):
            continue
        value = aligned[name] = collected(value)
        if type(value) is dict:
            columns = {f"{name}[{key!r}]": column for key, column in value.items()}
            columns = align_rows(columns, index, owner)
            aligned[name] = dict(zip(value, columns.values(), strict=True))
            value = next((v for v in columns.values() if row_labels(v) is not None), None)
        if index is None:
            index, owner = row_labels(value), name
        elif (order := label_order(row_labels(value), index, name, owner, strict=True)) is not None:
            aligned[name] = value.iloc[order] if is_pandas(value) else value[order]
    return aligned
