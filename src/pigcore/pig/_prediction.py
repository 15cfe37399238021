"""The intervals of a regression for proportions."""

import math

import numpy as np

from pigcore._common.inference import special
from pigcore._common.output.results import Interval
from pigcore._common.types import Floats
from pigcore._regression.prediction import Prediction
from pigcore.pig._functions import isf, ppf
from pigcore.pig._links import LINKS


class ProportionPrediction(Prediction):
    def on_link_scale(self) -> tuple[Floats, Floats]:
        """The link of the mean, and its standard error."""
        return self.linear, self.linear_error()

    def tail_quantiles(self, tail: Floats) -> tuple[Floats, Floats]:
        law = self.law()
        return ppf(tail, *law), isf(tail, *law)

    def mean_interval(self, critical: float, level: float) -> Interval:
        (centre, error), mean = self.on_link_scale(), LINKS[self.family.link].mean
        low, high = mean(centre - critical * error), mean(centre + critical * error)
        return self.interval(low, high, level, "wald")

    def prediction_interval(self, nobs: float, level: float, is_corrected: bool) -> Interval:
        (centre, error), mean = self.on_link_scale(), LINKS[self.family.link].mean
        df = nobs - len(self.rows.mean)
        if is_corrected:  # The widening below makes that correction itself.
            error *= math.sqrt(df / nobs)
        mean_error = (mean(centre + error) - mean(centre - error)) / 2
        variance = np.maximum(self.family.variance(self.law()), np.finfo(float).tiny)
        widening = np.hypot(1, mean_error / np.sqrt(variance)) * math.sqrt(nobs / df)
        tail = special.ndtr(special.stdtrit(df, (1 - level) / 2) * widening)
        return self.interval(*self.tail_quantiles(tail), level, "adjusted quantiles")
