"""Every ``>>>`` example, in the manual and in the docstrings, prints what it says."""

import ast
import doctest
import importlib
import inspect
import re
from pathlib import Path

import draw_figures
import numpy as np
import pytest
import write_reference
from helpers import allow_rival_peaks

import pigcore

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
PACKAGE = Path(pigcore.__file__).parent
DOCUMENTED = sorted(
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
    for path in PACKAGE.rglob("*.py")
    if ">>> " in path.read_text(encoding="utf-8")
)
DEFINITIONS = ast.Module | ast.ClassDef | ast.FunctionDef
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run(tests):
    runner = doctest.DocTestRunner(optionflags=FLAGS)
    assert sum(runner.run(test).failed for test in tests) == 0


@allow_rival_peaks
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```python" in page.read_text(encoding="utf-8")],
    ids=lambda page: page.name,
)
def test_page_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    assert all(block.startswith(">>>") for block in blocks), "an example would not be run"
    run([doctest.DocTestParser().get_doctest("\n".join(blocks), {}, page.name, str(page), 0)])


@pytest.mark.parametrize("name", DOCUMENTED)
def test_docstring_examples(name):
    """doctest's own finder would skip whatever has a public `__module__`."""
    module, parser = importlib.import_module(name), doctest.DocTestParser()
    nodes = ast.walk(ast.parse(inspect.getsource(module)))
    texts = [ast.get_docstring(node) or "" for node in nodes if isinstance(node, DEFINITIONS)]
    tests = [parser.get_doctest(text, {"np": np, **vars(module)}, name, name, 0) for text in texts]
    assert any(test.examples for test in tests)
    run(tests)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_picture_comes_from_the_example_above_it_and_no_legend_covers_it(page):
    drawn = []
    for path, figure in draw_figures.figures(page):
        figure.draw_without_rendering()
        drawn.append(path.name)
        for legend in filter(None, (ax.get_legend() for ax in figure.axes)):
            box = legend.get_window_extent()
            assert not any(box.overlaps(ax.bbox) for ax in figure.axes) and box.x1 < figure.bbox.x1
    shown = re.findall(r"images/(\w+\.png)", page.read_text(encoding="utf-8"))
    assert drawn == [name for name in shown if name != "lead_against_size.png"]  # from make bench


def test_the_reference_has_every_class_that_a_call_returns():
    text = write_reference.PAGE.read_text(encoding="utf-8")
    bases = "Result", "Estimates", "Results", "LifetimeResults", "FitTestResult", "Law", "BetaG"
    for path in PACKAGE.rglob("*.py"):
        for name in re.findall(r"@result\nclass (\w+)", path.read_text(encoding="utf-8")):
            assert f"**`{name}" in text or name in bases, name


def test_the_reference_is_up_to_date():
    found = write_reference.PAGE.read_text(encoding="utf-8")
    assert found == write_reference.text(), "run python tools/write_reference.py"
