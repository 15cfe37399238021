"""New axes, and legends that stand beside them."""

from typing import Any

from pigcore._common.extras import require

#: Inches, with room for a legend.
WIDTH, HEIGHT = 7.5, 4


def axes_or_new(ax: Any) -> Any:
    """The caller's axes, or those of a new figure."""
    if ax is not None:
        return ax
    pyplot = require("matplotlib.pyplot", "plot")
    return pyplot.subplots(figsize=(WIDTH, HEIGHT), layout="constrained")[1]


def as_text(name: Any) -> str:
    """A user's name for something, as matplotlib will show it unchanged.

    It takes text between dollar signs for mathematics, and hides a label that starts with "_".
    """
    text = str(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def add_legend(ax: Any) -> None:
    """To the right, where it hides nothing. With no layout engine, the axes shrink for it."""
    style = {"fontsize": "small", "frameon": False, "handlelength": 2.6}
    legend, slot = ax.legend(loc="upper left", bbox_to_anchor=(1, 1), **style), ax.get_subplotspec()
    if slot is not None and ax.get_figure().get_layout_engine() is None:
        box = slot.get_position(ax.figure)
        width = legend.get_window_extent().width / ax.figure.bbox.width
        ax.set_position([box.x0, box.y0, max(box.width - width, box.width / 2), box.height])
