"""The part of a regression's results that prints them."""

import math

import numpy as np

from pigcore._common.output.summary import RegressionSummary, number, summarise
from pigcore._common.output.tables import html_table, text_table
from pigcore._regression.fitting.search import MULTIMODAL
from pigcore._regression.inference.comparisons import Comparisons
from pigcore._regression.inference.estimates import PARAMETERS as PARAMETERS
from pigcore._regression.inference.estimates import read_level


class Reports(Comparisons):
    @property
    def _title(self) -> str:
        is_censored = self._estimation.design.response.bounds is not None
        return "Censored " * is_censored + self._estimation.law.title

    def _summary_fields(self) -> dict[str, str]:
        """The summary's entries that are particular to the law, by their labels."""
        raise NotImplementedError

    def _row_labels(self) -> tuple[list[str], list[str]]:
        """The coefficients' labels, and a note for each submodel that says what they add up to.

        In `param_names` a lone intercept has its parameter's name, but it is on a link's scale.
        """
        design, labels, notes = self._estimation.design, list(self.param_names), []
        for name, place in list(design.places.items())[1:]:
            scale = self._estimation.law.scale_of(name)
            if labels[place] == [name]:
                labels[place] = [scale]
            elif labels[place]:
                notes.append(f"The rows {name}-... are the coefficients of {scale}.")
        return labels, notes

    def _components(self) -> list[tuple[str, ...]]:
        """The table of a mixed model's variance components, with its heading."""
        return []

    def summary(
        self, alpha: float | None = None, *, confidence_level: float = 0.95
    ) -> RegressionSummary:
        """A table of the fit, as text or in a notebook as HTML.

        Parameters
        ----------
        alpha, confidence_level

        Returns
        -------
        RegressionSummary
            The measures of fit, each coefficient with its Wald test and interval, and any notes on
            the fit.
        """
        level = read_level(alpha, confidence_level)
        design, tail = self._estimation.design, (1 - level) / 2
        law = "z" if math.isinf(self._df) else "t"
        rows: list[tuple[str, ...]] = [
            ("", "coef", "std err", law, f"P>|{law}|", f"[{tail:.6g}", f"{1 - tail:.6g}]")
        ]
        labels, notes = self._row_labels()
        columns = self._params, self._errors, self.tvalues, self.pvalues, self._wald(level)
        for name, value, error, ratio, pvalue, ends in zip(labels, *columns, strict=True):
            cells = number(value), number(error), f"{ratio:.3f}", f"{pvalue:.3f}"
            rows.append((name, *cells, *map(number, ends)))
        left = {
            "Dep. Variable": design.response.name,
            "Link": self._estimation.law.link.name,
            "Method": self.method,
            "No. Observations": f"{self.nobs:.12g}",
            "Df Residuals": f"{self.df_resid:.12g}",
            "Converged": str(self.converged),
        }
        if self.cov_type != "nonrobust":
            left["Covariance Type"] = self.cov_type
        right = {
            "Log-Likelihood": f"{self.llf:.3f}",
            "AIC": f"{self.aic:.3f}",
            "BIC": f"{self.bic:.3f}",
        }
        if not self._components():  # The null model of a mixed one would take another long fit.
            right["Pseudo R-squ. (CS)"] = f"{self.prsquared:.4f}"
        if (bounds := design.response.bounds) is not None:
            right["Censored"] = f"{design.response.counted(bounds[0] < bounds[1]).sum():.12g}"
        notes += [self._caveat] if self._caveat else []
        if not design.used.all():
            left_out = f"{np.count_nonzero(~design.used)} of {len(design.used)}"
            notes.append(
                f"Rows left out, for a missing value, a weight of 0 or censoring at 0: {left_out}."
            )
        if dropped := [
            name if submodel == "mean" else f"{submodel}-{name}"
            for submodel, predictor in design.predictors.items()
            for name in (predictor.formula.dropped if predictor.formula else ())
        ]:
            notes.append(
                f"Columns dropped, for cells with too few data: {', '.join(dropped):.600}."
            )
        notes += filter(None, [MULTIMODAL * self.multimodal, self._advice()])
        title = f"{self._title} Regression Results"
        return summarise(
            title, left, right | self._summary_fields(), rows, notes, self._components()
        )

    def _layout(self) -> tuple[str, list[tuple[str, str, str]], list[str | None]]:
        """The heading, the rows and the notes."""
        labels, notes = self._row_labels()
        cells = zip(labels, self._params, self._errors, strict=True)
        rows = [("", "params", "bse"), *((n, f"{v:.6g}", f"{e:.6g}") for n, v, e in cells)]
        facts = f"llf {self.llf:.6g}, nobs {self.nobs:.12g}, converged {self.converged}"
        title = f"{type(self).__name__} ({self._title}, {self.model.link} link)"
        return title, rows, [facts, *notes, self._advice()]

    def __repr__(self) -> str:
        title, rows, notes = self._layout()
        return "\n  ".join(filter(None, [title, *text_table(rows), *notes]))

    def _repr_html_(self) -> str:
        title, rows, notes = self._layout()
        return html_table(rows, caption=title, notes=notes)
