"""Eight families of laws for lifetimes and other positive data, and their fits.

`FAMILIES` names them. None has a location parameter, and no fit depends on the data's units.
"""

from pigcore._common.compatibility import publish as _publish
from pigcore.lifetimes._families import FAMILIES
from pigcore.lifetimes._fit import FitResult, fit
from pigcore.lifetimes._parameters import Parameters

__all__ = ["FAMILIES", "FitResult", "Parameters", "fit"]
_publish(globals())
