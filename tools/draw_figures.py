"""Draw each picture of the manual by running its page up to the example above it."""

import doctest
import re
from collections.abc import Iterator
from pathlib import Path

import matplotlib.pyplot as plt

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"```python\n(.*?)```\n(?:\n!\[[^]]*]\((.*?)\))?", re.DOTALL)


def figures(page: Path) -> Iterator[tuple[Path, plt.Figure]]:
    examples, names = EXAMPLE.findall(page.read_text(encoding="utf-8")), {}
    while examples and not examples[-1][1]:
        examples.pop()
    for code, image in examples:
        plt.close("all")
        for example in doctest.DocTestParser().get_examples(code):
            exec(example.source, names)
        if image:
            (number,) = plt.get_fignums()
            yield page.parent / image, plt.figure(number)


if __name__ == "__main__":
    plt.switch_backend("agg")
    for page in PAGES:
        for path, figure in figures(page):
            figure.savefig(path, dpi=80)
