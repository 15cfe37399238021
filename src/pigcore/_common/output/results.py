"""The base of every result, and the results that several procedures share."""

from collections.abc import Callable, Iterator
from dataclasses import InitVar, dataclass, field, fields
from functools import cache, partial
from types import SimpleNamespace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, TypeAlias, TypeVar, dataclass_transform

import numpy as np

from pigcore._common.containers import is_pandas
from pigcore._common.output.frames import nested_frame, tidy_frame
from pigcore._common.output.tables import html_table, text_table
from pigcore._common.stored import Stored
from pigcore._common.types import (
    ArrayOrSeries,
    Axes,
    Batched,
    BoolOrArray,
    FloatOrArray,
    Floats,
    IntOrArray,
)
from pigcore._kernels.runtime.samples import RESULT_FIELDS, freeze
from pigcore._kernels.runtime.samples import make_result as make_result

T = TypeVar("T")

# A private field is stored like any other, but `dataclasses.fields` does not list it, and so a data
# frame made from results does not show it. It needs a default, for `dataclasses.replace`.
if TYPE_CHECKING:
    Private: TypeAlias = Annotated[T, "private"]
else:
    Private = InitVar


def private(*, compare: bool = True, default: Any = None, kw_only: bool = True) -> Any:
    """Declare a `Private` field, which by default is keyword-only and None."""
    return field(default=default, kw_only=kw_only, compare=compare)


@dataclass_transform(frozen_default=True, field_specifiers=(field, private))
def result(cls: type[T]) -> type[T]:
    """Make a subclass of `Result` a frozen dataclass that keeps Result's printing and equality."""
    made: Any = dataclass(frozen=True, repr=False, eq=False)(cls)
    declared = made.__dataclass_fields__.values()
    made._private = tuple(item.name for item in declared if isinstance(item.type, InitVar))
    stored = [item for item in declared if item in fields(made) or item.name in made._private]
    RESULT_FIELDS[made] = tuple(item.name for item in stored)
    made._compared = tuple(item.name for item in stored if item.compare)
    return made


@result
class Result(Stored):
    """Named, read-only fields that pickle, compare by value and print one to a line."""

    _private: ClassVar[tuple[str, ...]]
    _compared: ClassVar[tuple[str, ...]]
    #: The labels of the batch, and a line of advice to print. See `annotate`.
    _axes: ClassVar[Axes] = ()
    _note: ClassVar[str | None] = None

    def __post_init__(self, *private: Any) -> None:
        if private:
            self.__dict__.update(zip(self._private, private, strict=False))
        freeze(self.__dict__.values())

    def _as_data(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in vars(self)}  # evaluates `Deferred` fields

    def _restore(self, data: dict[str, Any]) -> None:
        vars(self).update(data)
        Result.__post_init__(self)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            _same(getattr(self, name), getattr(other, name)) for name in self._compared
        )

    def _shown(self) -> dict[str, Any]:
        values = {item.name: getattr(self, item.name) for item in fields(self) if item.repr}
        return {name: value for name, value in values.items() if value is not None}

    def _advice(self) -> str | None:
        """A line to print below the fields."""
        return self._note

    def _columns(self) -> dict[str, Any]:
        """What `to_pandas` tabulates."""
        return self._shown()

    def to_pandas(self) -> Any:
        """The result as a data frame.

        Returns
        -------
        pandas.DataFrame
            The fields as columns, with a row for each sample or element, under the labels that the
            input had.
        """
        return tidy_frame(self._columns(), self._axes)

    def __repr__(self) -> str:
        shown = self._shown()
        width = max(map(len, shown))
        indent = "\n" + " " * (width + 4)
        lines = (f"  {n:<{width}}  " + show(v).replace("\n", indent) for n, v in shown.items())
        return "\n".join(filter(None, [type(self).__name__, *lines, self._advice()]))

    def _repr_html_(self) -> str:
        rows = [(name, show(value)) for name, value in self._shown().items()]
        title, notes = type(self).__name__, [self._advice()]
        return html_table(rows, "<", caption=title, notes=notes, has_header=False)


def annotate(found: T, axes: Axes = (), note: str | None = None) -> T:
    """Give a new result the labels of its batch, or advice to print below it."""
    if axes:
        found.__dict__["_axes"] = axes
    if note:
        found.__dict__["_note"] = note
    return found


def part_of(outputs: SimpleNamespace, name: str) -> SimpleNamespace:
    """The outputs of a kernel whose names start with `name` and a dot, without that prefix."""
    found = vars(outputs)
    return SimpleNamespace(**{own: found[key] for own, key in _names_under(name, tuple(found))})


@cache
def _names_under(name: str, keys: tuple[str, ...]) -> list[tuple[str, str]]:
    return [(key.partition(".")[2], key) for key in keys if key.startswith(f"{name}.")]


class Deferred(partial[Any]):
    """A call that computes a field, and is made when the field is first read. See `deferrable`."""


def deferrable(*names: str) -> Callable[[type[T]], type[T]]:
    """Let some seldom-read fields of a result be given as `Deferred` calls."""

    def read(name: str, self: Any) -> Any:
        value = vars(self)[name]
        if type(value) is Deferred:
            value = vars(self)[name] = value()
            freeze([value])
        return value

    def write(name: str, self: Any, value: Any) -> None:
        self.__dict__[name] = value

    def decorate(cls: type[T]) -> type[T]:
        for name in names:
            setattr(cls, name, property(partial(read, name), partial(write, name), doc=""))
        return cls

    return decorate


def unwrap_scalar(value: Any) -> Any:
    """A NumPy scalar as the Python one, and anything else as it is."""
    if type(value) is np.float64:
        return float(value)
    is_scalar = isinstance(value, (np.generic, np.ndarray)) and value.ndim == 0
    return value.item() if is_scalar and value is not np.ma.masked else value


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    if a is None or b is None:
        return a is b
    if isinstance(a, np.ndarray | float) or is_pandas(a):
        return np.array_equal(a, b, equal_nan=np.asarray(a).dtype.kind == "f")
    return bool(a == b)


def show(value: Any, edgeitems: int = 3, threshold: int = 12) -> str:
    if isinstance(value, np.ndarray) or is_pandas(value):
        value = np.asarray(value)
        style: Any = {"float_kind": "{:.6g}".format}
        return np.array2string(value, formatter=style, threshold=threshold, edgeitems=edgeitems)
    return f"{value:.6g}" if isinstance(value, float) else str(value)


@result
class Interval(Result):
    """An interval from `low` to `high`, which also unpacks as that pair.

    An end may be 0 or infinite. `n_failed` counts the bootstrap refits that were left out, and is
    None for a method that refits nothing.
    """

    low: FloatOrArray
    high: FloatOrArray
    confidence_level: float
    method: str
    n_failed: IntOrArray | None = None

    def __iter__(self) -> Iterator[Batched]:
        return iter((self.low, self.high))


def make_interval(
    axes: Axes, low: Batched, high: Batched, level: float, method: str, n_failed: Batched = None
) -> Interval:
    return make_result(
        Interval, axes, low=low, high=high, confidence_level=level, method=method, n_failed=n_failed
    )


@result
class SignificanceResult(Result):
    """A test's statistic and p-value. `df` is a pair where the reference law is F."""

    statistic: FloatOrArray
    df: Batched
    pvalue: FloatOrArray

    def _columns(self) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        for name, value in self._shown().items():
            is_pair = name == "df" and isinstance(value, tuple)
            columns |= {"df": value[0], "df_error": value[1]} if is_pair else {name: value}
        return columns


@result
class MarginalEffects(Result):
    """The average marginal effects of a regression's variables on the mean response.

    Attributes
    ----------
    names
        The variables.
    effect, se
        Each variable's average effect, and its standard error.
    low, high, confidence_level
        The ends of Wald's interval for each effect, and its level.
    """

    names: tuple[str, ...]
    effect: Floats
    se: Floats
    low: Floats
    high: Floats
    confidence_level: float

    def _columns(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("effect", "se", "low", "high")}

    def _rows(self) -> list[tuple[str, ...]]:
        columns = self._columns()
        rows = zip(self.names, *(map(show, values) for values in columns.values()), strict=True)
        return [("", *columns), *rows]

    def __repr__(self) -> str:
        return "\n  ".join([type(self).__name__, *text_table(self._rows())])

    def _repr_html_(self) -> str:
        return html_table(self._rows(), caption=type(self).__name__)


@result
class Influence(Result):
    """The influence of each row on a regression's fit.

    Attributes
    ----------
    leverage
        The row's leverage on its own fitted mean.
    cooks_distance
        Cook's distance, which measures how far the fit would move without the row.
    """

    leverage: ArrayOrSeries
    cooks_distance: ArrayOrSeries


@result
class NestedModelResult(SignificanceResult):
    """A likelihood-ratio test that some coefficients of a regression are 0.

    Attributes
    ----------
    statistic, df, pvalue
        Twice the gain in log-likelihood, the number of coefficients tested, and the p-value.
    llf, llnull
        The maximised log-likelihoods with and without those coefficients.
    converged
        Whether both fits converged. If not, `statistic` and `pvalue` are NaN.
    n_resamples, n_failed
        For a bootstrap p-value, the replicates drawn and those whose refit failed; else None.
    """

    llf: float
    llnull: float
    converged: bool
    n_resamples: int | None
    n_failed: int | None


@result
class RefitResults(Result):
    """The fits of several responses on one design. Each array has a row for each response.

    Attributes
    ----------
    params, bse
        The estimates and their standard errors, with a column for each of `param_names`.
    llf
        The maximised log-likelihoods.
    converged
        Whether each fit converged. If not, its other entries are NaN.
    param_names
        The names of the coefficients.
    """

    params: Floats
    bse: Floats
    llf: FloatOrArray
    converged: BoolOrArray
    param_names: tuple[str, ...]

    def to_pandas(self) -> Any:
        """A data frame with a row for each coefficient of each response.

        Returns
        -------
        pandas.DataFrame
            The columns `params`, `bse`, `llf` and `converged`.
        """
        columns = self._columns()
        return nested_frame(columns, (*self._axes, (list(columns.pop("param_names")), "parameter")))
