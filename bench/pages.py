"""Rewrites the manual's tables and picture from the record: ``python bench/pages.py``."""

from pathlib import Path

import picture
from case import all_cases
from record import Record
from report import Report

ROOT = Path(__file__).parents[1]


def blocks(report: Report, description: str) -> dict[str, dict[str, str]]:
    """The text of each block that comes from the record, by its page and its marker."""
    return {
        "README.md": {"headlines": f"{report.headlines()}\n\n{report.trailing_in_brief()}"},
        "docs/performance.md": {
            "machine": description,
            "against R": report.against_r(),
            "trailing": report.trailing(),
        },
        "docs/benchmarks.md": {
            "missed targets": report.missed_targets(),
            "ladders": report.ladders_by_subject(),
            "overheads": report.overheads(),
            "batches": report.batches(),
        },
    }


def write(page: Path, name: str, text: str) -> None:
    """Replace what stands between the page's marker `name` and the end marker after it."""
    before, rest = page.read_text(encoding="utf-8").split(f"<!-- {name} -->")
    after = rest.split("<!-- end -->", 1)[1]
    page.write_text(f"{before}<!-- {name} -->\n{text}\n<!-- end -->{after}", encoding="utf-8")


def write_all() -> None:
    record = Record.load()
    report = Report(all_cases(), record.timings, record.floors)
    for page, texts in blocks(report, record.description).items():
        for name, text in texts.items():
            write(ROOT / page, name, text)
    picture.draw(report, ROOT / "docs/images/lead_against_size.png")


if __name__ == "__main__":
    write_all()
