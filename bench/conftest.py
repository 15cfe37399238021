import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

import limits
import report


def pytest_addoption(parser):
    parser.addoption("--write", metavar="PAGE", help="put the table into this Markdown page")


def pytest_configure(config):
    config.timings = {}
    config.option.benchmark_quiet = True


def pytest_terminal_summary(terminalreporter, config):
    table = report.table(config.timings)
    terminalreporter.write_line(table)
    if page := config.getoption("--write"):
        report.write(Path(page), "table", f"{report.machine()}\n\n{table}")
        report.write(Path(page), "limits", limits.table())
