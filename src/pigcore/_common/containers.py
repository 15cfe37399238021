"""Turning whatever holds the user's numbers into arrays of doubles."""

import itertools
import numbers
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from pigcore._common.types import Floats
from pigcore._kernels.runtime.samples import is_readable

#: The scalar types that a fast path may take as they are.
PLAIN = frozenset({float, int, np.float64})

_NUMBERS = frozenset((float, int))
#: The types of polars whose common type holds the values of each as well as a double does.
_POLARS_NUMBERS = frozenset(
    ("Float64", "Float32", "Int64", "Int32", "Int16", "Int8", "UInt32", "UInt16", "UInt8")
)
#: NumPy's limit on dimensions.
MAX_DIMENSIONS = 64
_TAKE_CENSORED = (
    "the fits, intervals and regression of pigcore.lifetimes, ig.fit, ig.confidence_interval with "
    'method="profile" or "wald", ig.Regression and plot.survival'
)


class RaggedError(ValueError):
    """Nested lists whose rows differ in length."""


def is_pandas(value: Any) -> bool:
    """Whether `value` is a pandas Series or DataFrame, and not Dask's.

    The test is on the type, since a pandas object also exposes its labels as attributes.
    """
    return hasattr(type(value), "iloc") and not hasattr(type(value), "dask")


def library_of(value: Any) -> str:
    return type(value).__module__.partition(".")[0]


def is_from(value: Any, library: str) -> bool:
    return library_of(value) == library


def unwrapped(value: Any) -> Any:
    """The frame or column inside a narwhals object. Anything else stays as it is."""
    if not (is_from(value, "narwhals") and hasattr(type(value), "to_native")):
        return value
    native = value.to_native()
    # Of the lazy frames, only that of polars is read here without the help of narwhals.
    is_foreign = hasattr(type(value), "collect") and not is_from(native, "polars")
    return value.collect().to_native() if is_foreign else native


def is_censored(value: Any) -> bool:
    """Whether `value` is our `Censored` or SciPy's class, without importing either."""
    return type(value).__name__ in ("Censored", "CensoredData")


def is_grouped(value: Any) -> bool:
    """Whether `value` is our `Grouped`, or the group object of a data frame library."""
    return type(value).__name__.endswith(("Grouped", "GroupBy"))


def is_frame(value: Any) -> bool:
    """Whether `value` is a data frame or an Arrow table.

    The test is on the type, since a lazy frame warns when its `columns` are read.
    """
    return hasattr(type(value), "columns") and not hasattr(type(value), "dtype")


def column_labels(table: Any) -> list[Any]:
    """The column labels of a data frame, a dictionary or a structured array."""
    if isinstance(table, np.ndarray):
        return list(table.dtype.names or ())
    if isinstance(table, Mapping):
        return list(table)
    if hasattr(type(table), "collect") and hasattr(type(table), "collect_schema"):
        # A lazy polars frame would warn of `.columns`.
        return table.collect_schema().names()
    return list(table.column_names if hasattr(type(table), "column_names") else table.columns)


def collected(value: Any) -> Any:
    """The data of a lazy frame, a Dask series or a narwhals object. Others stay as they are."""
    if type(value) is np.ndarray or type(value) is list:  # A failed `hasattr` is slow.
        return value
    kind = type(value := unwrapped(value))
    if hasattr(kind, "collect") and is_frame(value):
        return value.collect()
    return value.compute() if hasattr(kind, "compute") and hasattr(kind, "loc") else value


def as_floats(value: Any, name: str, allow_float32: bool = False) -> Floats:
    """Return an aligned float64 array, with NaN for whatever is missing or masked.

    The result may be the caller's own array, so it must never be written to. With
    `allow_float32`, a float32 array stays as it is, for a kernel to convert in blocks.
    """
    if is_readable(value, allow_float32):
        return value
    if type(value) is float:
        return np.array(value)
    if type(value) is np.ndarray and value.dtype.kind in "biu":
        return value.astype(np.float64)
    if isinstance(value, np.ma.MaskedArray):
        mask = np.ma.getmaskarray(value)
        return np.where(mask, np.nan, as_floats(value.filled(0), name))
    if type(value) in (list, tuple):
        if _holds_masks(value):  # np.asarray would drop the masks
            value = [as_floats(item, name) for item in value]
    elif is_censored(value):
        return complete_values(value, name)
    elif is_grouped(value):
        raise TypeError(
            f"{name} must be an array of numbers, but it is a {type(value).__name__}. Only "
            "functions that have `axis` take groups, from pandas or as pigcore.Grouped(x, by)."
        )
    elif is_frame(value := unwrapped(value)):
        value = _frame_values(collected(value), name)
    else:
        value = _column_values(value)
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise RaggedError(
            f"{name} must be a rectangular array of numbers, but its rows differ in length."
        ) from error
    if is_readable(array, allow_float32):
        return array
    if array.dtype.kind in "OUST":
        refuse_text(array, name)
    if array.dtype == object:
        numbers_found = [_as_float(item, name) for item in array.flat]
        return np.array(numbers_found, dtype=np.float64).reshape(array.shape)
    require_real(array.dtype, name)
    array = array.astype(np.float64, copy=False)
    return array if array.flags.aligned else array.copy()


def _column_values(column: Any) -> Any:
    """A column in a form from which NumPy reads the right numbers, and without making objects."""
    if is_pandas(column):
        return _pandas_values(column, {column.dtype})
    if is_from(column, "pyarrow") and hasattr(getattr(column, "type", None), "index_type"):
        return column.cast(column.type.value_type)  # NumPy would take a null for the last level.
    if is_from(column, "pandas") and type(column).__name__ == "Expression":
        return np.fromiter([column], object)  # NumPy would ask it for an array, and get nonsense.
    return column


def _pandas_values(data: Any, dtypes: set[Any]) -> Any:
    if all(isinstance(dtype, np.dtype) for dtype in dtypes):
        return data.to_numpy()
    are_numbers = all(dtype.kind in "fiub" for dtype in dtypes)
    return data.to_numpy(np.float64, na_value=np.nan) if are_numbers else data


def _frame_values(frame: Any, name: str) -> Any:
    """The values of a frame: in one call if it holds only numbers, and else a column at a time.

    Converted whole, a frame of polars or Arrow would turn its dates into numbers.
    """
    if is_pandas(frame):
        return _pandas_values(frame, set(frame.dtypes.tolist()))
    if is_from(frame, "polars"):
        kinds = {kind.__name__ for kind in set(map(type, frame.dtypes))}
        if kinds and kinds <= _POLARS_NUMBERS:
            return frame.to_numpy()
    elif is_from(frame, "pyarrow") and len(frame):
        # Arrow refuses whatever is not a number, and its older releases have no tensors.
        with suppress(TypeError, NotImplementedError, AttributeError):
            batch = (
                frame.combine_chunks().to_batches()[0] if hasattr(frame, "to_batches") else frame
            )
            return batch.to_tensor(null_to_nan=True, row_major=False).to_numpy()
    columns = [as_floats(frame[key], f"{name}[{key!r}]") for key in column_labels(frame)]
    return np.transpose(columns) if columns else np.empty((0, 0))


def bounds_of(x: Any) -> tuple[Floats, Floats]:
    """The lower and upper bounds in our `Censored` or SciPy's `CensoredData`."""
    if type(x).__name__ == "Censored":
        return x.low, x.high
    # SciPy offers no public way to read its class.
    exact, left, right, (starts, ends) = x._uncensored, x._left, x._right, x._interval.T
    low = np.concatenate([exact, np.zeros(len(left)), right, starts])
    return low, np.concatenate([exact, left, np.full(len(right), np.inf), ends])


def extras_of(x: Any) -> dict[str, Floats]:
    """The `counts` and `entry` of censored data, unless they are absent, or all 1 and all 0."""
    found = {}
    for name, neutral in ("counts", 1), ("entry", 0):
        values = getattr(x, name, None)
        if values is not None and np.count_nonzero(abs(values - neutral) > 0):
            found[name] = values
    return found


def complete_values(x: Any, name: str) -> Floats:
    """The values of a censored container, for a procedure that needs them all to be exact."""
    low, high = bounds_of(x)
    if count := np.count_nonzero(low != high) - np.count_nonzero(np.isnan(low)):
        raise ValueError(
            f"{name} must be complete data for this procedure, but {count} of its "
            f"{low.size} values are censored. Censored data are taken by {_TAKE_CENSORED}."
        )
    for extra in extras_of(x):
        raise ValueError(
            f"{name} must have no `{extra}` for this procedure, but it has. Such data are taken by "
            f"{_TAKE_CENSORED}.{' Elsewhere, use numpy.repeat.' * (extra == 'counts')}"
        )
    return low


def _holds_masks(items: Sequence[Any]) -> bool:
    """Whether nested lists hold masked arrays or entries. It scans one depth at a time."""
    for _ in range(MAX_DIMENSIONS):
        kinds = set(map(type, items))
        if kinds <= _NUMBERS:
            break
        if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
            return True
        if kinds.isdisjoint((list, tuple)):
            break
        if not kinds <= {list, tuple}:
            items = [item for item in items if type(item) in (list, tuple)]
        items = list(itertools.chain.from_iterable(items))
    return False


def require_real(dtype: np.dtype, name: str) -> None:
    if dtype.kind not in "fiub":
        found = {"c": "complex numbers", "U": "strings", "S": "strings", "T": "strings"}
        raise TypeError(
            f"{name} must hold real numbers, but it holds {found.get(dtype.kind, dtype)}. "
            "Convert them to floats first."
        )


def refuse_text(array: Any, name: str) -> None:
    """Refuse an array that holds text, and name an entry that does not spell a number.

    One such entry makes text of a file's whole column, so the first string is seldom at fault.
    """
    items = array.ravel().tolist()
    texts = [place for place, item in enumerate(items) if isinstance(item, str | bytes)]
    if not texts:
        return
    odd = [place for place in texts if not _spells_number(items[place])]
    place = (odd or texts)[0]
    position = ", ".join(map(str, np.unravel_index(place, array.shape)))
    found = f"{name} must hold real numbers, but it holds {items[place]!r:.60}"
    found += f" at position {position}" * bool(position)
    if not odd:
        raise TypeError(f"{found}, a number written as text. Convert the strings to floats first.")
    raise TypeError(
        f"{found} ({len(odd)} of {len(items)} values are text that is no number). Correct them, as "
        "with read_csv's thousands, decimal or na_values, and convert the rest to floats."
    )


def _spells_number(text: str | bytes) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _as_float(item: Any, name: str) -> float:
    if isinstance(item, numbers.Real | Decimal | np.bool_) and type(item) is not np.timedelta64:
        return float(item)
    if item is None or item is np.ma.masked or type(item).__name__ == "NAType":
        return np.nan
    raise TypeError(
        f"{name} must hold real numbers, but it holds {item!r:.60} ({type(item).__name__}). "
        "Pass a list, an array or a column of floats."
    )
