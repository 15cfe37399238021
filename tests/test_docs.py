"""Every ``>>>`` example, in the manual and in the docstrings, prints what it says."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import pytest
import write_reference

import pigcore

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [found.name for found in pkgutil.walk_packages(pigcore.__path__, "pigcore.")]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run(tests):
    runner = doctest.DocTestRunner(optionflags=FLAGS)
    assert sum(runner.run(test).failed for test in tests) == 0


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda page: page.name
)
def test_page_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(), flags=re.DOTALL)
    assert all(block.startswith(">>>") for block in blocks), "an example would not be run"
    run([doctest.DocTestParser().get_doctest("\n".join(blocks), {}, page.name, str(page), 0)])


def test_docstring_examples():
    finder = doctest.DocTestFinder()
    python_modules = [name for name in MODULES if "._kernels" not in name]
    run([test for name in python_modules for test in finder.find(importlib.import_module(name))])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_is_up_to_date():
    found = write_reference.PAGE.read_text(encoding="utf-8")
    assert found == write_reference.text(), "run python tools/write_reference.py"
