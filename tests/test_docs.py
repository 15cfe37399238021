"""Every ``>>>`` example, in the manual and in the docstrings, prints what it says."""

import ast
import doctest
import importlib
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
import write_reference
from helpers import allow_rival_peaks

import pigcore

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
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
    "page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda page: page.name
)
def test_page_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(), flags=re.DOTALL)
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
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_is_up_to_date():
    found = write_reference.PAGE.read_text(encoding="utf-8")
    assert found == write_reference.text(), "run python tools/write_reference.py"
