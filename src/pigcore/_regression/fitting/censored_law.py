"""What a law of lifetimes supplies beyond any other law of a response."""

from abc import abstractmethod
from typing import Any

import numpy as np

from pigcore._common.types import Floats
from pigcore._kernels.regression.bounds import inner_values
from pigcore._kernels.regression.lifetime_rows import row_terms
from pigcore._regression.design.design import Design, Linear, Response
from pigcore._regression.fitting.law import LawArguments, ResponseLaw
from pigcore._regression.fitting.likelihood import Estimate
from pigcore._regression.fitting.limits import not_forced


class CensoredLaw(ResponseLaw):
    """A law of lifetimes, whose fit may be at a limit."""

    #: The kernel's name for it.
    row_law: str

    @abstractmethod
    def kernel_predictors(self, parameters: LawArguments) -> LawArguments:
        """The two predictors with which the kernel, under the log link, gives each row this law."""

    @abstractmethod
    def frozen(self, parameters: LawArguments) -> Any:
        """The rows' laws as a frozen SciPy distribution."""

    @abstractmethod
    def quantile_slopes(self, linear: Linear, response: Response, p: Floats) -> Linear:
        """The derivatives of each row's log quantile by its predictors."""

    @abstractmethod
    def deviates(self, linear: Linear, response: Response, t: Floats) -> tuple[Floats, Linear]:
        """Each row's time on the scale of a standard law, and its derivatives by the predictors."""

    @abstractmethod
    def standard_survival(self, deviates: Floats) -> Floats:
        """The upper tail of that standard law."""

    def row_terms(
        self, parameters: LawArguments, bounds: Floats, entry: Floats | None = None
    ) -> Floats:
        """Each row's log-likelihood, and its derivatives by the `kernel_predictors`, as 3 rows."""
        first, second = (np.ascontiguousarray(own) for own in self.kernel_predictors(parameters))
        low, high = bounds
        terms = row_terms(self.row_law, first, second, inner_values(bounds), low, high, entry)
        terms[0, terms[0] < -1e85] = -np.inf  # The kernel's tails end about there.
        terms[:, (low == 0) & (high == np.inf)] = 0
        terms[:, np.isnan(first + second + low)] = np.nan
        return terms

    def logliks(self, parameters: LawArguments, response: Response) -> Floats:
        if response.bounds is None:
            return super().logliks(parameters, response)
        return self.row_terms(parameters, response.bounds, response.entry)[0]

    def heading(self, rows: Design, estimate: Estimate) -> Floats:
        """The sign of the infinity that each row's mean predictor tends to, or 0 for none."""
        if estimate.limit is None:
            return np.zeros(rows.mean.columns.n_rows)
        heading, columns = estimate.limit.heading[: len(rows.mean.names)], rows.mean.columns
        return np.sign(columns.combine(heading)) * columns.moved_by(heading[:, None])

    def at_limit(self, linear: Linear, rows: Design, estimate: Estimate) -> Linear:
        signs = self.heading(rows, estimate)
        linear["mean"][signs != 0] += np.inf * signs[signs != 0]
        return linear

    def undetermined(
        self, linear: Linear, rows: Design, fitted: tuple[Design, Linear], estimate: Estimate
    ) -> dict[str, Any]:
        assert estimate.limit is not None
        known, new = (
            [design.mean.columns.scaled(np.where(self.heading(design, estimate) < 0, -1.0, 1.0))]
            for design in (fitted[0], rows)
        )
        free = {name: estimate.limit.free[at] for name, at in fitted[0].places.items()}
        marks = {name: p.columns.moved_by(free[name]) for name, p in rows.predictors.items()}
        return marks | {"mean": not_forced(known, new, free["mean"])}
