"""Regression for positive data that come in groups, such as the trials of each subject."""

import math
import sys
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.containers import is_censored
from pigcore._common.docstrings import parameters
from pigcore._common.input.source_table import SourceTable
from pigcore._common.output.results import make_result
from pigcore._common.types import NanPolicy
from pigcore._common.warnings import warn
from pigcore._kernels.regression.elementary import exp
from pigcore._regression.design.design import Design
from pigcore._regression.fitting.likelihood import Estimate
from pigcore._regression.fitting.search import MULTIMODAL
from pigcore._regression.model import Model
from pigcore.ig._mixed import checks
from pigcore.ig._mixed.estimation import MixedEstimation
from pigcore.ig._mixed.reading import read_mixed_arrays, read_mixed_formula
from pigcore.ig._mixed.results import MixedResults
from pigcore.ig._mixed.structure import Structure
from pigcore.ig._mixed.terms import RandomTerm
from pigcore.ig._regression.law import PositiveLaw

PARAMETERS = parameters("""
    link : {"log", "identity", "inverse"}
        The linear predictor is log(mu), mu or 1/mu.
""")

Link = Literal["log", "identity", "inverse"]

#: Data that leave an effect's variance this many times larger have a likelihood with a trough
#: there.
MAX_WIDENING = 1.5
SKEWED_ADVICE = "Try the log link, fewer random terms or, with one grouping, a larger n_nodes."

#: What the keywords of other regressions ask for, and which regression offers that.
LEFT_OUT = {
    "weights": "weights, but ig.Regression has",
    "shape": "submodel for the shape, but ig.Regression has",
    "shape_power": "submodel for the shape, but ig.Regression has",
    **dict.fromkeys(
        ["censored", "high", "entry"], "censoring or late entry, but ig.Regression has"
    ),
    "counts": "counts, but ig.Regression has",
    **dict.fromkeys(
        ["family", "precision"], "law but the IG, but pig.Regression and lifetimes.Regression have"
    ),
}


def _law(link: str, others: dict[str, Any]) -> PositiveLaw:
    for name in others:
        if name not in LEFT_OUT:
            raise TypeError(f"MixedRegression got an unexpected keyword argument {name!r}")
        raise TypeError(
            f"{name} must be left out: a mixed model has no {LEFT_OUT[name]}, with fixed "
            "effects alone."
        )
    check.choice(link, "link", ("log", "identity", "inverse"))
    return PositiveLaw(link, 0)


class MixedRegression(Model):
    """An IG mixed model: ``link(mu) = X @ beta + Z @ b + offset``, with normal effects b.

    Given the effects, the rows are independent, with one shape `lam`.

    Parameters
    ----------
    y : array_like, shape (n,)
        Positive values, none of them censored.
    X
    random : list of pairs
        A pair (columns, groups) for each random term. Each group has its own effects of the
        columns, which may be correlated. None stands for an intercept alone. The groups are a label
        for each row, or several columns of labels whose combinations count.
    link, offset, nan_policy
    **others
        None is offered. The weights, censoring and submodels of other regressions are refused.

    See Also
    --------
    Regression : The same model without random effects.

    References
    ----------
    Lo and Andrews, "To transform or not to transform: using generalized linear mixed models to
    analyse reaction time data".

    Examples
    --------
    >>> y = [410, 450, 520, 610, 700, 640, 380, 350, 440]
    >>> X = [[1, 0], [1, 1], [1, 2]] * 3
    >>> fit = MixedRegression(y, X, [(None, list("aaabbbccc"))]).fit()
    >>> fit.params.round(3), fit.random_sd["group1"].round(3)
    (array([6.115, 0.076]), array([0.211]))
    """

    _law_type = PositiveLaw
    _estimation: MixedEstimation

    def __init__(
        self,
        y: ArrayLike,
        X: Any,
        random: Any,
        *,
        link: Link = "log",
        offset: ArrayLike | None = None,
        nan_policy: NanPolicy = "raise",
        **others: Any,
    ) -> None:
        law = _law(link, others)
        if is_censored(y):
            raise TypeError(f"y must not be censored: a mixed model has no {LEFT_OUT['censored']}.")
        self._check(law, *read_mixed_arrays(y, X, random, law.layout, offset, nan_policy))

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        link: Link = "log",
        offset: ArrayLike | str | None = None,
        nan_policy: NanPolicy = "raise",
        **others: Any,
    ) -> Self:
        """Make a model from a formula such as ``"rt ~ x + (x | subject) + (1 | item)"``.

        Parameters
        ----------
        formula : str
            The fixed part is as in `Regression.from_formula`, and the random terms are as in lme4.
            ``(x | g)`` has an intercept and a slope, which ``(x || g)`` makes independent, and
            ``(0 + x | g)`` has the slope alone. ``a:b`` groups by both columns, and ``a/b`` makes a
            term for ``a`` and one for ``a:b``.
        data, link, offset, nan_policy
        **others
            None is offered. The weights, censoring and submodels of other regressions are refused.

        Returns
        -------
        MixedRegression
            The model, ready for `fit`.
        """
        law, caller, model = _law(link, others), sys._getframe(1), object.__new__(cls)
        table, scopes = SourceTable(data, "data"), (caller.f_globals, caller.f_locals)
        model._check(
            law, *read_mixed_formula(formula, table, law.layout, offset, nan_policy, scopes)
        )
        model.formula = formula
        return model

    def _check(self, law: PositiveLaw, design: Design, terms: list[RandomTerm]) -> None:
        checks.check_sizes(terms)
        self._estimation = estimation = MixedEstimation(law, design, Structure(terms))
        estimation.likelihoods[0].refuse_perfect_fit()
        checks.check_identified(estimation.structure, estimation.basis)

    def _as_data(self) -> dict[str, Any]:
        return super()._as_data() | {"random": [term.as_data() for term in self._estimation.terms]}

    def _restore(self, data: dict[str, Any]) -> None:
        super()._restore(data)
        law, design = self._estimation.law, self._estimation.design
        terms = [RandomTerm.restore(term, law.layout.predictors[0]) for term in data["random"]]
        self._estimation = MixedEstimation(law, design, Structure(terms))

    def _described(self) -> str:
        return self.formula or " + ".join([super()._described(), *map(str, self._estimation.terms)])

    def fit(self, n_nodes: int | None = None, *, max_iter: int | None = None) -> MixedResults:
        """Maximise the marginal likelihood in all the parameters. No starting values are needed.

        Parameters
        ----------
        n_nodes : int, optional
            The nodes of adaptive Gauss-Hermite quadrature, for each effect of a level. One node is
            Laplace's method, and more need a model with one grouping. By default there are 15 if
            each level has one effect, and otherwise 1.
        max_iter : int, optional
            By default 500. A fit that runs out of steps has ``converged=False`` and gives a
            `ConvergenceWarning`.

        Returns
        -------
        MixedResults
            The estimates, with methods for tests, predictions and simulation.

        See Also
        --------
        pigcore.ig.Regression.fit : The fit without random effects.

        References
        ----------
        Pinheiro and Chao, "Efficient Laplacian and adaptive Gaussian quadrature algorithms for
        multilevel generalized linear mixed models".
        """
        estimation: Any = self._estimation.with_nodes(n_nodes).using("newton", max_iter)
        estimate = estimation.maximise()
        caveat = None if estimate.converged else _why_unconverged(estimate.n_iter == max_iter)
        if message := caveat or _doubt(estimation, estimate):
            warn(message)
        return make_result(
            MixedResults,
            (),
            cov_type="nonrobust",
            model=self,
            method="mle",
            param_names=estimation.design.mean.names,
            llf=estimate.loglik,
            converged=estimate.converged,
            n_iter=estimate.n_iter,
            lam=float(exp(estimate.coefficients[-1])),
            n_nodes=estimation.n_nodes,
            on_boundary=any(term["is_singular"] for term in estimate.random["terms"]),
            _params=estimate.coefficients[:-1],
            _cov_root=estimate.random["cov_root"][:-1],
            _df=math.inf,
            _caveat=caveat,
            _estimate=estimate,
            _estimation=estimation,
        )


def _why_unconverged(ran_out: bool) -> str:
    causes = (
        "Either the random effects fit every row exactly, or the data are too skewed for the "
        f"approximation of the likelihood. {SKEWED_ADVICE}"
    )
    advice = "Raise max_iter." if ran_out else causes
    return f"The fit did not converge, so it has no standard errors. {advice}"


def _doubt(estimation: MixedEstimation, estimate: Estimate) -> str | None:
    """A reason to distrust a fit that converged."""
    if estimate.multimodal:
        return MULTIMODAL
    if estimation.law.link.power < 0:
        count = np.count_nonzero(estimation.linear(estimate)["mean"] <= 0)
        message = (
            f"The inverse link gives no positive mean in {count} of {estimation.nobs} rows, whose "
            'fitted values are NaN. The model suits the data poorly: try link="log".'
        )
        return message if count else None
    for term, fit in zip(estimation.terms, estimate.random["terms"], strict=True):
        if fit["widest"] > MAX_WIDENING:
            return (
                f"The likelihood of some level of {term} is far from normal in shape, so its "
                f"approximation may be poor. {SKEWED_ADVICE}"
            )
    return None
