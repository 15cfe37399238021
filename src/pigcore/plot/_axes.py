"""What every plot shares: new axes, labels that show as given, limits, and a legend."""

from typing import Any

from pigcore._common.docstrings import parameters
from pigcore._common.extras import require

PARAMETERS = parameters("""
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new figure.
""")

#: The size of a new figure in inches, with room for a legend.
WIDTH, HEIGHT = 7.5, 4
#: A legend beside the axes may take at most this share of their width.
MAX_LEGEND_SHARE = 1 / 3


def axes_or_new(ax: Any) -> Any:
    """The caller's axes, or those of a new figure."""
    if ax is not None:
        return ax
    pyplot = require("matplotlib.pyplot", "plot")
    return pyplot.subplots(figsize=(WIDTH, HEIGHT), layout="constrained")[1]


def as_text(name: Any) -> str:
    """Escape a user's name for something, so that matplotlib shows it unchanged.

    matplotlib reads text between dollar signs as mathematics, and leaves a label that starts with
    "_" out of the legend.
    """
    text = str(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def sample_names(labels: Any, defaults: list[Any]) -> list[Any]:
    """The user's `labels`, one for each sample, or else the `defaults`."""
    if labels is None:
        return defaults
    names = [labels] if isinstance(labels, str) else list(labels)
    if len(names) != len(defaults):
        raise ValueError(
            f"labels must name each of the {len(defaults)} samples, but it has {len(names)} names."
        )
    return names


def widened(
    limits: tuple[float, float], earlier: tuple[float, float] | None
) -> tuple[float, float]:
    """Limits for an axis that keep its `earlier` ones in view, if anything was drawn before."""
    return limits if earlier is None else (min(*limits, *earlier), max(*limits, *earlier))


def add_legend(ax: Any) -> None:
    """Put the legend to the right of the axes, where it hides nothing, or inside narrow ones.

    If the figure has no layout engine to make room beside the axes, narrow them.
    """
    style = {"fontsize": "small", "handlelength": 2.6}
    legend = ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, **style)
    if (slot := ax.get_subplotspec()) is None:
        return
    box, is_laid_out = slot.get_position(ax.figure), ax.figure.get_layout_engine() is not None
    # A layout engine gives the axes all of their columns but for the labels.
    room = 0.9 * len(slot.colspan) / slot.get_gridspec().ncols if is_laid_out else box.width
    width = legend.get_window_extent().width / ax.figure.bbox.width
    if width > MAX_LEGEND_SHARE * room:
        ax.legend(loc="best", edgecolor="none", framealpha=0.6, **style)
        width = 0
    if not is_laid_out:
        ax.set_position([box.x0, box.y0, box.width - width, box.height])
