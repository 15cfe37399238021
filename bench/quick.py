"""Prints the headline table for this machine, and writes nothing: ``make bench-quick``."""

import sys

import machine
from case import all_cases
from report import Report, headline_cases
from timing import time_case


def main() -> None:
    cases, timings = headline_cases(all_cases()), {}
    for k, case in enumerate(cases, 1):
        if all(map(machine.is_installed, case.needs)):
            print(f"Timing {k} of {len(cases)}: {case.id}", file=sys.stderr, flush=True)
            timings[case.id] = time_case(case)
    print("\nEach figure is the fastest peer's time over ours, on one thread. Below 1, we trail.")
    print(f"\n{Report(cases, timings).headlines(aligned=True)}\n\n{machine.description(cases)}")


if __name__ == "__main__":
    main()
