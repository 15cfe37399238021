"""The checked data of a regression: a response and named predictors, over the same rows."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pigcore._common import validation as check
from pigcore._common.types import Floats, Ints
from pigcore._kernels.regression.bounds import are_exact
from pigcore._kernels.runtime.samples import all_between
from pigcore._regression.design.columns import Columns, ones
from pigcore._regression.design.links import LinkFunction

#: The values of each linear predictor at every row, by the predictor's name.
Linear = dict[str, Floats]


class Predictor(NamedTuple):
    """One linear predictor: its name, its link and its design matrix.

    `argument` is the keyword under which users pass the matrix, such as "X". A law's `Layout` lists
    its predictors with only `name`, `link` and `argument` set.
    """

    name: str
    link: LinkFunction
    argument: str
    columns: Any = None
    names: tuple[str, ...] = ()
    offset: Floats | None = None
    #: Whether the user named the columns, and the column labels of an xarray input.
    is_named: bool = False
    labels: Any = None
    #: The formula's term for each column, and the `formula.terms.Terms` that make the columns at
    #: new rows.
    terms: tuple[str, ...] | None = None
    formula: Any = None

    @property
    def is_absent(self) -> bool:
        """Whether the predictor is the log odds of an outcome that never occurs, fixed at -inf."""
        return not self.names and self.offset is not None and self.offset[0] == -np.inf

    @property
    def fixed_value(self) -> float:
        """The value of a predictor that `fixed` made."""
        assert self.offset is not None
        return float(self.offset[0])

    def filled(self, columns: Columns, names: tuple[str, ...], **facts: Any) -> "Predictor":
        """A predictor with this one's name, link and argument, and other columns."""
        return Predictor(self.name, self.link, self.argument, columns, names, **facts)

    def in_place_of(self, slot: "Predictor") -> "Predictor":
        """These columns, under the name, link and argument of `slot`."""
        return self._replace(name=slot.name, link=slot.link, argument=slot.argument)

    def linear(self, coefficients: Floats) -> Floats:
        values = self.columns.combine(coefficients)
        return values if self.offset is None else np.add(values, self.offset, out=values)

    def take_rows(self, rows: Ints) -> "Predictor":
        offset = None if self.offset is None else self.offset.take(rows)
        return self._replace(columns=self.columns.take_rows(rows), offset=offset)

    def keep(self, places: Any) -> "Predictor":
        names = tuple(self.names[j] for j in places)
        return self._replace(columns=self.columns.keep(places), names=names, terms=None)

    def without(self, dropped: Any) -> "Predictor":
        return self.keep(sorted(set(range(len(self.names))).difference(dropped)))

    def shifted(self, shift: Floats | None) -> "Predictor":
        if shift is None:
            return self
        return self._replace(offset=shift if self.offset is None else self.offset + shift)

    def intercept(self, n: int) -> "Predictor":
        return self._replace(columns=ones(n), names=("const",), terms=None)

    def fixed(self, n: int, value: float) -> "Predictor":
        """This predictor with no coefficient, and the same value in each of n rows."""
        return self.filled(Columns([], n), (), offset=np.full(n, value))

    def absent(self, n: int) -> "Predictor":
        return self.fixed(n, -np.inf)


class Response(NamedTuple):
    """What was observed. Every field after the name has a value for each row, or is None."""

    name: str
    #: For a censored row, a value within its bounds.
    y: Any
    #: The lower and the upper bounds, as two rows. They are equal for an exact value.
    bounds: Any = None
    #: How many observations each row stands for.
    frequencies: Any = None
    #: Known multiples of each row's shape.
    variance_weights: Any = None
    #: The age at which each row came under observation. There are then `bounds` too.
    entry: Any = None

    @property
    def nobs(self) -> float:
        return len(self.y) if self.frequencies is None else float(self.frequencies.sum())

    @property
    def failures(self) -> float:
        """The units that tell where the law lies: all but the larger of the open-ended groups."""
        if self.bounds is None:
            return self.nobs
        is_running, is_early = self.bounds[1] == np.inf, self.bounds[0] == 0
        others = (self.counted(1.0 * ~marks).sum() for marks in (is_running, is_early))
        return max(float(min(others)), 1)

    def counted(self, values: Floats) -> Floats:
        """Multiply each row's value by that row's frequency."""
        return values if self.frequencies is None else values * self.frequencies

    def average(self, values: Floats) -> Any:
        """The mean of a value for each row, on the last axis, with the rows' frequencies."""
        return self.counted(values).sum(axis=-1) / self.nobs

    def take_rows(self, rows: Ints) -> "Response":
        taken = (None if field is None else field.take(rows, axis=-1) for field in self[1:])
        return Response(self.name, *taken)


class Layout(NamedTuple):
    """The data that a law takes.

    `domain` is the range of valid responses. `weights` names the field of `Response` that the
    user's weights fill: "frequencies" or "variance_weights".
    """

    domain: check.Domain
    predictors: tuple[Predictor, ...]
    weights: str
    takes_censored: bool = False

    def weighted(self, response: Response, weights: Any) -> Response:
        return response if weights is None else response._replace(**{self.weights: weights})


class Design(NamedTuple):
    """The rows that a model is fitted to or predicts at, with any pandas index as `labels`."""

    response: Response
    #: In the order of their coefficients.
    predictors: dict[str, Predictor]
    labels: Any = None
    #: A mask over the user's rows, which marks those in this design.
    used: Any = None
    nan_policy: str = "raise"
    #: The arguments, such as "X", for which the user gave columns. Every other predictor has an
    #: intercept alone.
    given: tuple[str, ...] = ("X",)
    #: For each option that was given as a column's name, such as the offset, that name. New rows
    #: can then supply the column.
    sources: Mapping[str, str] = {}
    #: The `formula.terms.Terms` that make the response from a table.
    response_formula: Any = None

    @property
    def mean(self) -> Predictor:
        return self.predictors["mean"]

    @property
    def places(self) -> dict[str, slice]:
        """The slice of the coefficient vector that belongs to each predictor."""
        places, stop = {}, 0
        for name, predictor in self.predictors.items():
            start, stop = stop, stop + len(predictor.names)
            places[name] = slice(start, stop)
        return places

    def linear(self, coefficients: Floats) -> Linear:
        """Each linear predictor, at one vector of coefficients or at a batch of them."""
        places = self.places.items()
        return {name: self.predictors[name].linear(coefficients[..., at]) for name, at in places}

    def parameter_names(self, *, as_terms: bool = False) -> tuple[str, ...]:
        """The name of each coefficient, or of the formula's term that it belongs to."""
        found: list[str] = []
        for name, predictor in self.predictors.items():
            own = (as_terms and predictor.terms) or predictor.names
            is_given = predictor.argument in self.given
            found += own if name == "mean" else [f"{name}-{n}" if is_given else name for n in own]
        return tuple(found)

    def replacing(self, *predictors: Predictor) -> "Design":
        return self._replace(predictors=self.predictors | {p.name: p for p in predictors})

    def take_rows(self, rows: Ints) -> "Design":
        predictors = {name: p.take_rows(rows) for name, p in self.predictors.items()}
        response = self.response.take_rows(rows)
        return self._replace(response=response, predictors=predictors, labels=None)

    def expanded(self) -> "Design":
        """The same data with each row repeated as often as its frequency says."""
        counts = self.response.frequencies
        if (fractional := counts != np.round(counts)).any():
            advice = "Simulation draws each row as often as its frequency says: round them."
            check.refuse(counts, fractional, "weights", "whole numbers", advice)
        width = 3 * len(self.parameter_names()) + 8
        check.require_memory(int(counts.sum()) * width, "the rows that the weights stand for")
        rows = np.repeat(np.arange(len(counts)), counts.astype(np.int64))
        return self._replace(response=self.response._replace(frequencies=None)).take_rows(rows)

    def labelled(self, values: Floats, columns: Any = None) -> Any:
        """Attach the rows' pandas index, if any, to a vector or matrix of values for those rows."""
        return with_index(values, self.labels, columns)


def assemble(
    layout: Layout,
    response: Response,
    given: dict[str, Predictor],
    offset: Floats | None,
    used: Any,
    **facts: Any,
) -> Design:
    """Make a design of the rows `used`, from the predictors that were `given` by argument."""
    if not all_between(response.y, layout.domain.low, layout.domain.high):
        in_place = np.full(len(used), np.nan)  # An error gives the position in the user's data.
        in_place[used] = response.y
        layout.domain.check(in_place, response.name)
    if response.bounds is not None and response.entry is None and are_exact(response.bounds):
        response = response._replace(bounds=None)
    predictors = {}
    for slot in layout.predictors:
        if (own := given.get(slot.argument)) is None:
            own = slot.filled(ones(len(response.y)), ("const",))
        elif own.name != slot.name or own.link is not slot.link:
            own = own.in_place_of(slot)
        predictors[slot.name] = own
    predictors["mean"] = predictors["mean"].shifted(offset)
    used.setflags(write=False)
    return Design(response, predictors, used=used, given=tuple(given), **facts)


def with_index(values: Floats, index: Any, columns: Any = None) -> Any:
    """A Series or a data frame, or the values as they are if `index` is None."""
    if index is None:
        return values
    import pandas

    if type(index) is tuple:  # A view has its own name, which the user may set.
        index = _index_of(index).view()
    if values.ndim == 1:
        return pandas.Series(values, index=index)
    return pandas.DataFrame(values, index=index, columns=columns)


@lru_cache(64)
def _index_of(names: tuple[str, ...]) -> Any:
    """An index of text takes longer to make than a small regression does to fit."""
    import pandas

    return pandas.Index(list(names))
