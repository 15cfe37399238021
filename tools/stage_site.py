"""Gather the sources of the documentation site: ``python tools/stage_site.py FOLDER``.

The Markdown pages keep their places, so their links work on the site as in the repository. This
adds the tables of contents, from the README's list of pages, and a page for each public name.
"""

import inspect
import re
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from check_docstrings import CONSTRUCTED
from write_reference import MODULES, summary

import pigcore

ROOT = Path(__file__).parents[1]
COMPILED = "The functions for compiled callers are in [embedding](../docs/embedding.md)."


def toctree(pages: Iterable[str], *options: str) -> str:
    return "\n".join(["", "```{toctree}", ":maxdepth: 1", *options, "", *pages, "```", ""])


def manual(readme: str) -> str:
    rows = re.findall(r"^\| (\w.*?) \| (\[.*) \|$", readme.partition("## Manual")[2], re.MULTILINE)
    return "# Manual\n" + "".join(
        toctree(re.findall(r"\((docs/[\w-]+)\.md\)", links), f":caption: {topic}")
        for topic, links in rows
    )


def heading(title: str) -> str:
    return f"{title}\n{'=' * len(title)}\n\n"


def write_module(module: ModuleType, folder: Path) -> None:
    """Write a page for each of its public names, and one that lists them."""
    rows, pages = "", ""
    for name in module.__all__:
        if inspect.ismodule(item := getattr(module, name)):
            continue
        path = f"{module.__name__}.{name}"
        body, purpose = f".. py:data:: {path}\n   :value: {item!r}\n", f"``{item!r}``"
        if callable(item):
            body = f".. autofunction:: {path}\n"
            if inspect.isclass(item):  # Nobody constructs a result, so its signature is left empty.
                body = f".. autoclass:: {path}{'' if CONSTRUCTED.search(path) else '()'}\n"
            purpose = " ".join(inspect.getdoc(item).split("\n\n")[0].split())
        # Some systems ignore case in file names, where a class and a function could then collide.
        page = path + "-class" * inspect.isclass(item)
        title = heading(path.removeprefix("pigcore.").replace("_", r"\_"))
        (folder / f"{page}.rst").write_text(title + body, encoding="utf-8")
        rows += f"   * - :py:obj:`~{path}`\n     - {purpose}\n"
        pages += f"   {page}\n"
    (folder / f"{module.__name__}.rst").write_text(
        f"{heading(module.__name__)}.. automodule:: {module.__name__}\n   :no-members:\n"
        "   :no-inherited-members:\n\n"
        f".. list-table::\n\n{rows}\n.. toctree::\n   :hidden:\n\n{pages}",
        encoding="utf-8",
    )


def main(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    for name in "docs", "examples":
        shutil.copytree(ROOT / name, folder / name)
    for name in "CHANGELOG.md", "CONTRIBUTING.md", "CITATION.cff", "LICENSE":
        shutil.copy(ROOT / name, folder)
    (folder / "api").mkdir()
    modules = [pigcore, *(getattr(pigcore, name) for name in MODULES)]
    for module in modules:
        write_module(module, folder / "api")
    readme, names = (ROOT / "README.md").read_text(encoding="utf-8"), [m.__name__ for m in modules]
    listed = "".join(f"- [`{m.__name__}`]({m.__name__}.rst): {summary(m)}\n" for m in modules)
    pages = {
        "index.md": readme
        + toctree(["manual", "api/index", "CHANGELOG", "CONTRIBUTING"], ":hidden:"),
        "manual.md": manual(readme),
        "api/index.md": f"# API\n\n{listed}\n{COMPILED}\n{toctree(names, ':hidden:')}",
    }
    for name, text in pages.items():
        (folder / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
