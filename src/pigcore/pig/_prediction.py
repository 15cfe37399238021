"""Confidence intervals for the mean, and prediction intervals, in a regression for proportions."""

import math

import numpy as np

from pigcore._common.inference import special
from pigcore._common.output.results import Interval
from pigcore._common.types import Floats
from pigcore._regression.inference.prediction import Prediction
from pigcore.pig._functions import isf, ppf


class ProportionPrediction(Prediction):
    kinds = (*Prediction.kinds, "precision")

    def quantity(self, which: str) -> Floats:
        """Each row's precision phi, the only quantity that `predict` adds for the PIG law."""
        return np.exp(self.linear["precision"])

    def on_link_scale(self, cov_root: Floats) -> tuple[Floats, Floats]:
        """The link of the mean, and its standard error."""
        return self.linear["mean"], self.error(cov_root)

    def tail_quantiles(self, tail: Floats) -> tuple[Floats, Floats]:
        parameters = self.parameters()
        return ppf(tail, *parameters), isf(tail, *parameters)

    def mean_interval(self, cov_root: Floats, critical: float, level: float) -> Interval:
        (centre, error), mean = self.on_link_scale(cov_root), self.law.link.mean
        low, high = mean(centre - critical * error), mean(centre + critical * error)
        return self.interval(low, high, level, "wald")

    def prediction_interval(self, cov_root: Floats, level: float, is_corrected: bool) -> Interval:
        """Quantiles of the fitted law, at a tail probability reduced for the estimates' error.

        The normal score of that probability is Student's t quantile times `widening`, which allows
        for the variance of the fitted mean and the bias of the fitted variance. The interval would
        be exact in a normal linear model.
        """
        (centre, error), mean = self.on_link_scale(cov_root), self.law.link.mean
        df = (nobs := self.fitted.response.nobs) - len(self.fitted.mean.names)
        if is_corrected:  # Undo the small-sample factor in `cov_root`, since `widening` has it too.
            error *= math.sqrt(df / nobs)
        mean_error = (mean(centre + error) - mean(centre - error)) / 2
        variance = np.maximum(self.law.variance(self.parameters()), np.finfo(float).tiny)
        widening = np.hypot(1, mean_error / np.sqrt(variance)) * math.sqrt(nobs / df)
        tail = special.ndtr(special.stdtrit(df, (1 - level) / 2) * widening)
        return self.interval(*self.tail_quantiles(tail), level, "adjusted quantiles")
