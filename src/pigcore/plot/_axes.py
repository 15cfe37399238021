from typing import Any

from pigcore._common.extras import require


def axes_or_new(ax: Any) -> Any:
    """The caller's axes, or those of a new figure."""
    if ax is not None:
        return ax
    return require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
