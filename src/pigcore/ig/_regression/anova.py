"""The analysis of reciprocals: the table of an IG regression's deviance, term by term."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pigcore._common.output.frames import tidy_frame
from pigcore._common.output.results import Result, SignificanceResult, result, unwrap_scalar
from pigcore._common.output.tables import html_table, text_table
from pigcore._common.types import Floats, Ints
from pigcore._common.warnings import warn_unconverged
from pigcore._regression.fitting.estimation import Estimation
from pigcore._regression.inference.nested import without_columns
from pigcore.ig import _exact
from pigcore.ig._regression.estimators import Replicates, root_deviance
from pigcore.ig._regression.known_lam import has_known_lam


@result
class AnovaResult(Result):
    """A table with a row for each `source`. ``table["x"]`` gives that row's test.

    Each term's `deviance` is the reduction from adding it to the terms above it, and is tested
    against ``"Residual"``. With replicates the residual splits into ``"Lack of fit"`` and
    ``"Pure error"``, and the first is tested against the second. `df_error` is the denominator's
    degrees of freedom in a row's F statistic. With a known lam it is infinite: every row is then
    tested against that, by the chi-square law.
    """

    source: tuple[str, ...]
    df: Ints
    deviance: Floats
    statistic: Floats
    df_error: Ints | Floats
    pvalue: Floats

    def to_pandas(self) -> Any:
        """A data frame with a row for each source.

        Returns
        -------
        pandas.DataFrame
            The degrees of freedom, the deviance and the F test of each source.
        """
        columns = self._shown()
        return tidy_frame(columns, ((list(columns.pop("source")), "source"),))

    def __iter__(self) -> Iterator[str]:
        return iter(self.source)

    def __getitem__(self, source: str) -> SignificanceResult:
        tested = [name for name, df in zip(self.source, self.df_error, strict=True) if df]
        if source not in tested:
            raise KeyError(f"The table tests {', '.join(map(repr, tested))}, but not {source!r}.")
        i = self.source.index(source)
        df = self.df[i].item(), self.df_error[i].item()
        return SignificanceResult(self.statistic[i].item(), df, self.pvalue[i].item())

    def _rows(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [("", "df", "deviance", "mean", "F", "P>F")]
        for i, name in enumerate(self.source):
            sizes = f"{self.deviance[i]:.6g}", f"{self.deviance[i] / self.df[i]:.6g}"
            test = (f"{self.statistic[i]:.3f}", f"{self.pvalue[i]:.3g}")
            rows.append((name, str(self.df[i]), *sizes, *(test if self.df_error[i] else ("", ""))))
        return rows

    def __repr__(self) -> str:
        return "\n".join(text_table(self._rows()))

    def _repr_html_(self) -> str:
        return html_table(self._rows())


def min_deviance(estimation: Estimation) -> float:
    """The least deviance of a model, for its F tests. It is NaN if the fit does not converge.

    For the reciprocal model (the inverse link with a common shape) it is taken at the root of the
    score, even if that gives a negative mean, as in any weighted analysis of variance. With a shape
    power q it is divided by the geometric mean of mu**q, so that the ratio for two nested models is
    still exp(LR/n), where LR is the likelihood-ratio statistic. If lam is known too, it is
    right only up to a constant, and the difference for two models is LR/lam.
    """
    (likelihood,) = estimation.likelihoods
    is_lam_known = has_known_lam(estimation.design)
    if is_lam_known and likelihood.is_separable:
        return min_deviance(estimation.on(likelihood.free.design))
    if likelihood.is_reciprocal:
        return root_deviance(likelihood)
    found = estimation.maximise()
    warn_unconverged(found.converged, "A test needs both models to reach their maxima.")
    if is_lam_known:
        return -2 * found.loglik * math.exp(-likelihood.log_lam) if found.converged else np.nan
    log_shape = found.coefficients[-1]
    if likelihood.shape_power:
        means = estimation.law.mean(estimation.linear(found))
        log_shape += likelihood.shape_power * np.average(
            np.log(means), weights=likelihood.response.frequencies
        )
    return estimation.nobs * float(np.exp(-log_shape)) if found.converged else np.nan


class ErrorTerm(NamedTuple):
    """The denominator of an F statistic: an estimate of 1/lam, and its degrees of freedom."""

    scale: float
    df: float


def error_term(estimation: Estimation, deviance: float, df: int) -> ErrorTerm:
    if has_known_lam(estimation.design):
        return ErrorTerm(math.exp(-estimation.likelihoods[0].log_lam), math.inf)
    return ErrorTerm(deviance / df, df)


def f_test(reduction: float, df: int, error: ErrorTerm) -> SignificanceResult:
    statistic = unwrap_scalar(np.maximum(reduction, 0) / df / error.scale)
    return SignificanceResult(
        statistic, (df, error.df), unwrap_scalar(_exact.pvalue(statistic, error.df, df))
    )


def analysis_of_deviance(estimation: Estimation) -> AnovaResult:
    design = estimation.design
    n, p = len(design.response.y), len(design.mean.names)
    constant = design.mean.columns.constant
    terms: dict[str, list[int]] = {}
    for j, term in enumerate(design.mean.terms or design.mean.names):
        if j != constant:
            terms.setdefault(term, []).append(j)
    if terms and constant is None:  # the first term takes the intercept's place
        del terms[next(iter(terms))]

    def row(source: str, reduction: float, df: int, error: ErrorTerm) -> tuple:
        test = f_test(reduction, df, error)
        return source, df, np.maximum(reduction, 0), test.statistic, error.df, test.pvalue

    def error_row(source: str, deviance: float, df: int) -> tuple:
        if has_known_lam(design):
            return row(source, deviance, df, error_term(estimation, deviance, df))
        return source, df, deviance, np.nan, 0, np.nan

    residual = after = min_deviance(estimation)
    rows, error = [error_row("Residual", residual, n - p)], error_term(estimation, residual, n - p)
    dropped: list[int] = []
    for term, columns in reversed(terms.items()):
        dropped += columns
        before = min_deviance(estimation.on(without_columns(design, dropped)))
        rows.insert(0, row(term, before - after, len(columns), error))
        after = before

    groups = Replicates(design)
    pure_error = float(groups.summarise(design.response.y)[1])
    if 0 < groups.df < n - p and pure_error > 0:
        error = error_term(estimation, pure_error, groups.df)
        rows.append(row("Lack of fit", residual - pure_error, n - p - groups.df, error))
        rows.append(error_row("Pure error", pure_error, groups.df))
    source, *numbers = zip(*rows, strict=True)
    return AnovaResult(source, *map(np.array, numbers))
