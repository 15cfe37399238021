"""The one encoder of group keys and factors: from a column's contents to codes and sorted levels.

The rows are never sorted. They are numbered by a hash table or by their own library, and then only
the distinct values are put in order.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from pigcore._common.input.contents import (
    MISSING,
    Dictionary,
    Plain,
    as_list,
    as_objects,
    contents_of,
)
from pigcore._common.types import Ints
from pigcore._kernels.runtime.codes import codes_in_use, first_rows, look_up
from pigcore._kernels.runtime.distinct import number_items, number_objects, number_strings
from pigcore._kernels.runtime.text_order import sort_keys

#: Ctrl-C cannot stop a sort or the making of a list, so more values than this are taken in parts.
MAX_STEP = 2**18
#: Fewer texts than this are sorted sooner by Python than through integer keys.
MANY_TEXTS = 64


class Codes(NamedTuple):
    """Row k has the key ``levels[codes[k]]``, unless its 32-bit code is `MISSING`.

    Each level is in use.
    """

    codes: Any
    levels: Any


def sorted_codes(contents: Plain | Dictionary) -> Codes:
    """The codes of a column, whose levels are an array: of objects, unless numbers or times.

    Raise a TypeError if the values have no hash, or no order.
    """
    if isinstance(contents, Plain):
        codes, values = _numbered(contents)
    elif contents.is_ranked:
        codes, used = _in_use(contents.codes, np.arange(len(contents.entries)))
        return Codes(codes, as_objects(as_list(contents.entries))[used])
    elif isinstance(contents.entries, np.ndarray):
        codes, values = _in_use(contents.codes, contents.entries)
    else:
        places, levels = sorted_codes(contents_of(contents.entries))
        return _in_use(look_up(places, contents.codes), levels)
    return _with_objects_sorted(codes, values) if values.dtype == object else _sorted(codes, values)


def unsorted_codes(contents: Plain | Dictionary) -> Codes:
    """The codes of objects that have no order, whose levels come as they first appear.

    Objects that have no hash, such as lists, are told apart by their repr.
    """
    if isinstance(contents, Dictionary):
        return _in_use(contents.codes, as_objects(as_list(contents.entries)))
    with suppress(TypeError):
        return _numbered(contents)
    values = contents.values
    texts = as_objects([repr(key) if np.iterable(key) else key for key in values])
    codes, distinct = _numbered(contents._replace(values=texts))
    return Codes(codes, values[first_rows(codes, len(distinct))])


def _numbered(contents: Plain) -> Codes:
    """Codes in any order. Levels that are not objects may repeat, as 0.0 and -0.0 do, or be NaN."""
    values, kind = contents.values, contents.values.dtype.kind
    if kind in "iu" and (found := _offsets(values)) is not None:
        codes, levels = found
    elif kind == "O":
        codes, levels = number_objects(values, np.ma.masked)
    else:
        codes, levels = number_strings(values) if kind == "T" else number_items(values)
        if kind in "STU":
            places, levels = number_objects(levels.astype(object), np.ma.masked)
            codes = codes if len(levels) == len(places) else look_up(places, codes)
    if contents.missing is not None:
        np.putmask(codes, contents.missing, MISSING)
    return _in_use(codes, levels)


def _offsets(values: Any) -> tuple[Any, Any] | None:
    """Integers in a narrow range need no hash: a code is the distance from the lowest."""
    if not len(values):
        return None
    low, high = values.min(), values.max()
    size = int(high) - int(low) + 1
    if size > min(2 * len(values), 2**31 - 1):
        return None
    codes = values.astype(np.int32)  # This may wrap round, but then so does the subtraction.
    if low:
        codes -= low.astype(np.int32)
    return codes, np.arange(size).astype(values.dtype) + low


def _in_use(codes: Any, levels: Any) -> Codes:
    """Drop the levels that no row has."""
    used = codes_in_use(codes, len(levels))
    return Codes(codes, levels) if len(used) == len(levels) else _reordered(codes, levels, used)


def _reordered(codes: Any, levels: Any, order: Ints) -> Codes:
    """Keep the levels at `order`. The rows of any other level become missing."""
    places = np.empty(len(levels), np.int32)
    places.fill(MISSING)
    places[order] = np.arange(len(order))
    return Codes(look_up(places, codes), levels[order])


def _sorted(codes: Any, values: Any) -> Codes:
    """Sort numbers or times, merge those that are equal, and make NaN and NaT missing."""
    if values.dtype.kind in "iu" and not np.count_nonzero(values[1:] <= values[:-1]):
        return Codes(codes, values)
    present = (values == values).nonzero()[0]
    order = present[_sort_order(values[present])]
    levels, is_new = values[order], np.ones(len(order), bool)
    is_new[1:] = levels[1:] != levels[:-1]
    places = np.full(len(values), MISSING, np.int32)
    places[order] = is_new.cumsum() - 1
    return Codes(look_up(places, codes), levels[is_new])


def _with_objects_sorted(codes: Any, values: Any) -> Codes:
    """Sort distinct objects. Numbers or NumPy times that are all of one type become typed."""
    items = values.tolist()
    kinds = set(map(type, items))
    kind = kinds.pop() if len(kinds) == 1 else object
    if issubclass(kind, int | float | np.number | np.datetime64):
        with suppress(OverflowError):
            return _sorted(codes, np.array(items, kind))
    if kind is not str or len(items) < MANY_TEXTS:
        return _reordered(codes, values, _sort_order(values))
    keys = sort_keys(items)
    order = _sort_order(keys)
    if np.count_nonzero(np.diff(keys[order]) == 0):  # Little is left for the texts to settle.
        order = order[_sort_order(values[order])]
    return _reordered(codes, values, order)


def _sort_order(values: Any) -> Ints:
    if len(values) <= MAX_STEP:
        return _merge_order(values) if values.dtype == object else values.argsort()
    half = len(values) // 2
    order = np.concatenate([_sort_order(values[:half]), half + _sort_order(values[half:])])
    return order[_merge_order(values[order])]


def _merge_order(values: Any) -> Ints:
    """The order by a sort that merges runs, and so takes linear time if there are few."""
    if values.dtype != object:
        return values.argsort(kind="stable")
    return np.array(sorted(range(len(values)), key=values.tolist().__getitem__), np.int64)
