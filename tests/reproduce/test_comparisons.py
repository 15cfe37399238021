"""The rule of agreement, the report, and the command that prints it."""

import argparse

import pytest
from helpers import run_python

from pigcore import _reproduce
from pigcore._reproduce._comparison import Cell, Comparison, Printed
from pigcore._reproduce._report import report


def command(*words):
    parser = argparse.ArgumentParser()
    _reproduce.add_arguments(parser)
    return _reproduce.run(parser.parse_args(words))


@pytest.mark.parametrize(("value", "agrees"), [(2.649, True), (2.651, False), (1.349, False)])
def test_both_errors_and_the_rounding_count(value, agrees):
    # Our error is 0.1 and theirs 0.1 sqrt(3), so 0.2 together; the rounding adds 0.05.
    assert Cell({}, "x", value, 0.1, 300, Printed("2.0", 100)).agrees is agrees


def test_a_rate_of_zero_still_has_an_error():
    def cell(text):
        return Cell({}, "x", 0.0, 0.0, 10_000, Printed(text, 10_000), is_rate=True)

    assert cell("0.0005").agrees
    assert not cell("0.0020").agrees


@pytest.mark.parametrize("value", [float("nan"), float("inf")])
def test_a_figure_that_is_not_finite_never_agrees(value):
    assert Cell({}, "x", value, float("inf"), 100, Printed("1", 100)).agrees is False


def test_the_report_marks_errata_strays_gaps_and_failures():
    cells = [
        Cell({"n": 5}, "near", 1.0, 0.01, 100, Printed("1.01", 100)),
        Cell({"n": 5}, "far", 1.0, 0.01, 100, Printed("2.00", 100), erratum="A misprint."),
        Cell({"n": 9}, "near", 1.0, 0.01, 100, n_failed=3),
        Cell({"n": 7}, "far", 1.0, 0.01, 100, Printed("3.00", 100)),
    ]
    text = report([Comparison("Table 1", cells)])
    lines = [line.split() for line in text.splitlines()]
    assert ["5", "1.000", "[1.01]", "1.000", "[2.00]*a"] in lines
    assert ["9", "1.000", "(0.010)"] in lines
    assert ["7", "1.000", "[3.00]*"] in lines
    assert "a: A misprint." in text
    assert "* n = 7, far: differs by -2, with a standard error of 0.014." in text
    assert "n = 9, near: 3 replicates failed" in text
    assert text.endswith("1 of 3 cells agree; of the rest, 1 with a known erratum and 1 without.")


def test_a_report_with_nothing_printed_claims_no_agreement():
    assert "agree" not in report([Comparison("Ours", [Cell({"n": 5}, "x", 1.0, 0.1, 100)])])


def test_no_name_lists_every_study_with_its_title(capsys):
    assert command() == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines] == _reproduce.names()
    assert any(line.startswith("zhang") and "Tables 3.1 to 3.3" in line for line in lines)


def test_the_seed_decides_the_output_and_the_workers_do_not(capsys):
    def output(*words):
        assert command("zhang", "--quick", *words) == 0
        return capsys.readouterr().out

    first = output("--workers", "1")
    assert "[0.947]" in first
    assert first == output("--workers", "2") != output("--seed", "1")


@pytest.mark.parametrize("words", [["nobody"], ["--workers", "0"], ["--seed", "-1"]])
def test_bad_arguments_get_a_usage_message(words, capsys):
    with pytest.raises(SystemExit, match="2"):
        command(*words)
    assert words[-1] in capsys.readouterr().err


def test_building_the_parser_imports_no_study():
    assert "[]" in run_python("""
        import argparse, sys
        from pigcore import _reproduce
        _reproduce.add_arguments(argparse.ArgumentParser())
        print([name for name in ("scipy", "pigcore.studies") if name in sys.modules])
    """)
