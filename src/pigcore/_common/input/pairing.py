"""Finding the equal keys of several arguments, whichever libraries and types hold them."""

from collections.abc import Sequence
from itertools import accumulate, chain, pairwise
from typing import Any

import numpy as np

from pigcore._common.input.contents import Plain, as_list, as_objects, contents_of
from pigcore._common.input.encoding import Codes, sorted_codes, unsorted_codes
from pigcore._common.input.keys import combinations, joined
from pigcore._common.input.times import are_times, as_numpy_time


def part_order(names: Sequence[Any], wanted: Sequence[Any]) -> list[int] | None:
    """Which of the columns `names` pairs with each of those `wanted`, or None if all do in order.

    Columns pair by name. Those that are left, such as ones named None, pair by position.
    """
    if len(names) != len(wanted) or len(names) < 2:
        return None
    names, wanted = list(names), list(wanted)
    shared = [k for k in names if k is not None and names.count(k) == wanted.count(k) == 1]
    others = (place for place, name in enumerate(names) if name not in shared)
    order = [names.index(name) if name in shared else next(others) for name in wanted]
    return None if order == sorted(order) else order


def common_keys(keys: Sequence[Sequence[Codes]]) -> tuple[list[Any], int]:
    """Number the keys of several arguments, so that equal keys have the same code.

    Each argument has a `Codes` for each part of its keys. Return each argument's codes, and how
    many distinct keys there are. The codes follow the keys' sorted order, if they have one.
    """
    if len(set(map(len, keys))) > 1:
        return common_codes([joined(parts) for parts in keys])
    columns = []
    for parts in zip(*keys, strict=True):
        places, count = common_codes([part.levels for part in parts])
        codes = [own[part.codes] for own, part in zip(places, parts, strict=True)]
        columns.append(Codes(np.concatenate(codes), range(count)))
    combined, (first, *_) = combinations(columns)
    return _split(combined, [parts[0].codes for parts in keys]), len(first.codes)


def common_codes(labels: Sequence[Any]) -> tuple[list[Any], int]:
    """As `common_keys`, for a column of labels from each argument. Missing labels are all equal."""
    if (parts := _parts_of(labels)) is not None:
        return common_keys(parts)
    contents = Plain(_in_one_type(labels))
    try:
        codes, levels = sorted_codes(contents)
    except TypeError:
        codes, levels = unsorted_codes(contents)
    is_missing = codes < 0
    codes[is_missing] = len(levels)
    return _split(codes, labels), len(levels) + bool(is_missing.any())


def _split(codes: Any, pieces: Sequence[Any]) -> list[Any]:
    ends = list(accumulate(map(len, pieces)))
    return [codes[start:end] for start, end in pairwise([0, *ends])]


def _parts_of(labels: Sequence[Any]) -> list[list[Codes]] | None:
    """The parts of each argument's labels, if all are tuples of one length, and otherwise None."""
    if not all(len(each) and type(each[0]) is tuple for each in labels):
        return None
    rows = [as_list(each) for each in labels]
    every = list(chain.from_iterable(rows))
    if set(map(type, every)) != {tuple} or len(set(map(len, every))) > 1 or not every[0]:
        return None
    return [
        [Codes(np.arange(len(part)), part) for part in zip(*each, strict=True)] for each in rows
    ]


def _in_one_type(labels: Sequence[Any]) -> Any:
    """The labels end to end, in a type in which they are equal just if they mean the same."""
    values, has_zone = zip(*map(_comparable, labels), strict=True)
    kinds = {array.dtype.kind for array in values}
    # A time on an unknown clock is not the same as any time in a known zone.
    if len(kinds) == 1 and not {True, False} <= set(has_zone):
        return np.concatenate(values)
    return np.concatenate([as_objects(as_list(each)) for each in labels])


def _comparable(labels: Any) -> tuple[Any, bool | None]:
    """Labels as an array, with any times in NumPy's type, and whether those times had a zone.

    That is None for NumPy's own times, since polars and Arrow give theirs so, with a zone or not.
    """
    contents = contents_of(labels)
    if isinstance(contents, Plain) and contents.missing is None and contents.values.dtype != object:
        is_known = contents.values.dtype.kind == "M" and not isinstance(labels, np.ndarray)
        return contents.values, (contents.zone is not None) if is_known else None
    items = as_list(labels)
    if items and are_times(set(map(type, items))):
        zones = {getattr(item, "tzinfo", None) is not None for item in items}
        if len(zones) == 1:
            has_zone = None if isinstance(items[0], np.generic) else zones.pop()
            return np.array(list(map(as_numpy_time, items))), has_zone
    return as_objects(items), None
