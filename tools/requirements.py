"""Print what a Makefile job needs: an extra or a dependency group of pyproject.toml."""

import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

CONFIG = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
GROUPS = CONFIG["project"]["optional-dependencies"] | CONFIG["dependency-groups"]


def requirements(group: str) -> Iterator[str]:
    for requirement in GROUPS[group]:
        if requirement.startswith("pigcore["):
            for extra in requirement.removeprefix("pigcore[").removesuffix("]").split(","):
                yield from requirements(extra)
        else:
            yield requirement


if __name__ == "__main__":
    always = CONFIG["project"]["dependencies"] + CONFIG["build-system"]["requires"]
    print(*always, *requirements(sys.argv[1]), sep="\n")
