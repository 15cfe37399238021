"""Figures, drawn with matplotlib (the ``plot`` extra). Each takes ``ax=`` and returns its axes."""

from pigcore._common.stored import publish as _publish
from pigcore.plot._bands import prediction_bands
from pigcore.plot._curves import coverage_curves, power_curves
from pigcore.plot._diagram import log_cumulant_diagram
from pigcore.plot._envelope import residual_envelope
from pigcore.plot._fit import fitted_density, qq
from pigcore.plot._probability import probability
from pigcore.plot._survival import survival

__all__ = [
    "coverage_curves",
    "fitted_density",
    "log_cumulant_diagram",
    "power_curves",
    "prediction_bands",
    "probability",
    "qq",
    "residual_envelope",
    "survival",
]
_publish(globals())
