"""The benchmark's harness, on made-up timings. Nothing here depends on a clock."""

import shutil
from dataclasses import replace

import machine
import numpy as np
import pages
import picture
import pytest
import r_session
import timing
from case import Case, Peer, Yardstick, all_cases, ladder
from hypothesis import given
from hypothesis import strategies as st
from record import ATTEMPTS, Floor, Record, confirmed
from report import HEADLINES, Report, figure, headline_cases
from timing import OURS, Timing

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")


def returning(value):
    return lambda size: lambda: value


PEERS = (
    Peer("slow", returning(1.0), target=20),
    Peer("fast", returning(1.0)),
    Peer("R's fit", returning(1.0), needs=machine.SURVIVAL),
    Yardstick("our sum", returning(1.0)),
)
SMALL, LARGE = CASES = ladder("Fit", "row", returning(1.0), *PEERS, sizes=(10, 1000))


def timed(ours, fast=3.0):
    return Timing({OURS: ours, "slow": 30.0, "fast": fast, "our sum": 0.1})


@pytest.fixture
def without_r(monkeypatch):
    monkeypatch.setenv("PATH", "")
    machine.is_installed.cache_clear()
    yield
    machine.is_installed.cache_clear()


def test_a_missing_peer_is_left_out_and_named(without_r):
    absent = Peer("absent", returning(1.0), needs="no_such_package")
    case = replace(SMALL, peers=(*SMALL.peers, absent))
    assert list(timing.prepare_sides(case)) == [OURS, "slow", "fast", "our sum"]
    assert "not timed: no_such_package, survival in R." in machine.description([case])
    assert "R's fit: not timed" in Report([case], {case.id: timed(1.0)}).ladders()


def test_a_peer_with_another_answer_is_refused():
    case = Case("Fit", "row", 1, returning(1.0), (Peer("wrong", returning(1.1), checked=1),))
    with pytest.raises(AssertionError, match="wrong does not give our answer"):
        timing.prepare_sides(case)


def test_a_floor_is_missed_only_when_we_get_slower():
    floor = Floor.under(SMALL, timed(1.0))
    assert (floor.peer, floor.lead) == ("fast", pytest.approx(2))
    assert floor.is_missed(timed(1.6))
    assert not floor.is_missed(timed(1.4))
    assert not floor.is_missed(timed(1.0, fast=1.0))  # The peer got faster.
    assert not floor.is_missed(timed(2.0, fast=6.0))  # The machine got slower.
    assert not floor.is_missed(Timing({OURS: 9.0, "slow": 30.0}))  # The peer is missing.


def test_a_miss_counts_only_if_it_is_repeated():
    floor = Floor.under(SMALL, timed(1.0))
    again = iter([timed(1.1), timed(5.0)])
    assert confirmed(timed(2.0), floor, again.__next__) == timed(1.1)
    again = iter([timed(2.0)] * (ATTEMPTS - 1))
    assert floor.is_missed(confirmed(timed(2.0), floor, again.__next__))
    assert not list(again)


def test_writing_some_rows_keeps_the_others_and_lowers_no_floor(tmp_path):
    record = Record("a processor", timings={"a case that is gone": timed(1.0)})
    record.update(CASES, {SMALL.id: timed(1.5), LARGE.id: timed(1.5)}, resets_floors=False)
    record.save(tmp_path / "record.json")
    record = Record.load(tmp_path / "record.json")

    record.update(CASES, {SMALL.id: timed(3.0)}, resets_floors=False)
    assert record.timings == {SMALL.id: timed(3.0), LARGE.id: timed(1.5)}
    report = Report(CASES, record.timings, record.floors)
    assert "| 1.33x, MISSED / 1.33x |" in report.ladders()
    assert "| Fit (10) | 1.00x fast, under 1.33x |" in report.missed_floors()

    record.update(CASES, {SMALL.id: timed(3.0)}, resets_floors=True)
    assert "| 0.667x / 1.33x |" in Report(CASES, record.timings, record.floors).ladders()


def test_the_report_says_where_we_trail_and_which_targets_we_miss():
    report = Report(CASES, {SMALL.id: timed(6.0), LARGE.id: timed(1.0)})
    assert report.trailing().endswith("| Fit | 10 rows: **0.500x** as fast as fast |")
    assert "in 1 of 1 kinds" in report.trailing_in_brief()
    assert report.missed_targets().endswith("| Fit | 10 rows: 5.00x slow (target 20x) |")


@given(st.floats(1e-3, 1e6))
def test_a_figure_keeps_three_digits(value):
    assert float(figure(value).replace(",", "")) == pytest.approx(value, rel=5e-3, abs=0)
    assert not figure(value).endswith(".")


def test_every_case_finds_its_place_in_the_pages(tmp_path):
    cases, timings = all_cases(), {}
    for case in cases:
        sides = [OURS, timing.TEN_TIMES, *(peer.name for peer in case.peers)]
        peaks = {OURS: 8, timing.TEN_TIMES: 80} if case.table == "full" else {}
        timings[case.id] = Timing(dict.fromkeys(sides, 1e-6), peaks)
        assert len(set(sides)) == len(sides)
    assert len(timings) == len(cases)
    assert len(headline_cases(cases)) == 2 * len(HEADLINES)

    report = Report(cases, timings)
    assert set().union(*picture.PANELS.values()) <= set(report.by_name("ladder"))
    for page, texts in pages.blocks(report, "Measured here.").items():
        copy = tmp_path / "page.md"
        shutil.copy(pages.ROOT / page, copy)
        for name, text in texts.items():
            assert "not timed" not in text
            pages.write(copy, name, text)
        assert all(text in copy.read_text(encoding="utf-8") for text in texts.values())


@pytest.mark.parametrize("law", ["IG", "Weibull"])
@pytest.mark.parametrize("source", ["arrays", "a formula", "a formula with a text factor"])
def test_numpy_and_r_give_our_regressions(law, source):
    case = next(case for case in all_cases() if case.name == f"{law} regression from {source}")
    peers = [peer for peer in case.peers if peer.name.startswith(("NumPy", "R's"))]
    assert len(peers) == 2 and all(peer.checked for peer in peers)
    timing.prepare_sides(replace(case, peers=tuple(peers)))


@needs_r
def test_r_gets_the_same_data_and_survives_an_error():
    matrix = np.random.default_rng(1).normal(size=(3, 2))
    data = {"X": matrix, "key": ["b", "a", "b"]}
    with pytest.raises(RuntimeError, match="no_such_function"):
        r_session.RCall("no_such_function(X)", data)()
    column, codes = r_session.RCall("list(X[, 2], as.numeric(factor(key)))", data)()
    np.testing.assert_array_equal(column, matrix[:, 1])
    np.testing.assert_array_equal(codes, [2, 1, 2])
