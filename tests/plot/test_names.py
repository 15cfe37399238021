"""A user's names stay text."""

import pytest
from matplotlib.figure import Figure

from pigcore import plot


@pytest.mark.parametrize("name", ["_old", "$x^$ and $y", r"$\nothing$"])
def test_a_samples_name_is_shown_as_given(rng, name):
    ax = Figure().subplots()
    plot.log_cumulant_diagram(rng.wald(1, 3, 30), labels=[name], n_resamples=20, rng=1, ax=ax)
    ax.figure.draw_without_rendering()
    shown = [text.get_text().replace(r"\$", "$").strip() for text in ax.get_legend().get_texts()]
    assert any(text.startswith(name) for text in shown)
