"""Figures, drawn with matplotlib (the ``plot`` extra). Each takes ``ax=`` and returns its axes."""

from pigcore._lazy import exports

__getattr__ = exports(
    __name__,
    {
        "coverage_curves": "_curves",
        "power_curves": "_curves",
        "fitted_density": "_fit",
        "qq": "_fit",
        "prediction_bands": "_regression",
        "residual_envelope": "_regression",
        "log_cumulant_diagram": "_diagram",
    },
)
