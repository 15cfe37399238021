"""IG regression with any link, on the shared front end."""

from pigcore.ig._regression.anova import AnovaResult
from pigcore.ig._regression.model import Regression
from pigcore.ig._regression.results import RegressionResults

__all__ = ["AnovaResult", "Regression", "RegressionResults"]
