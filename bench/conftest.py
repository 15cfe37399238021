"""The options of `make bench`, and what it prints and writes when the cases have run."""

import limits
import machine
import pages
import pytest
from case import all_cases
from record import Record
from report import Report


def pytest_addoption(parser):
    add = parser.addoption
    add("--write", action="store_true", help="put the timings into the record and the manual")
    add("--reset-floors", action="store_true", help="as --write, and set the floors from this run")


def writes(config):
    return config.getoption("--write") or config.getoption("--reset-floors")


def pytest_configure(config):
    config.option.benchmark_quiet = True
    config.timings = {}
    config.record = Record.load()
    # Ratios differ between processors, so those of another can be neither checked nor added to.
    if config.record.processor != machine.processor():
        if config.record.timings and writes(config) and config.option.keyword:
            raise pytest.UsageError(
                f"The record is from {config.record.processor}, so rows from {machine.processor()} "
                "cannot be added to it. Run every case to replace it, or write nothing."
            )
        config.record = Record(machine.processor())


def pytest_terminal_summary(terminalreporter, config):
    if not config.timings:
        return
    cases, record = all_cases(), config.record
    report = Report(cases, config.timings, record.floors)
    resets_floors = config.getoption("--reset-floors")
    slower = "Floors missed" + ", and now lowered" * resets_floors
    no_floors = f"No floors are recorded for {record.processor}."
    sections = {
        "Every size": report.ladders(),
        "The cost of a call": report.overheads(),
        "Batches": report.batches(),
        "Where we trail": report.trailing(),
        "Targets that we miss": report.missed_targets(),
        slower: report.missed_floors() if record.floors else no_floors,
    }
    for title, text in sections.items():
        terminalreporter.write_line(f"\n## {title}\n\n{text}")
    terminalreporter.write_line(f"\n{machine.description(cases)}\n")
    if writes(config):
        record.update(cases, config.timings, resets_floors)
        record.description = machine.description(cases)
        record.save()
        pages.write_all()
        if not config.option.keyword:
            pages.write(pages.ROOT / "docs/benchmarks.md", "limits", limits.table())
