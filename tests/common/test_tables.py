from pigcore._common.output.tables import text_table

ROWS = [("name", "x", "note"), ("{a}", "100", "b")]


def test_columns_are_aligned_and_two_spaces_apart():
    assert text_table(ROWS) == ["name    x  note", "{a}   100     b"]
    assert text_table(ROWS, "><") == ["name  x    note", " {a}  100  b"]
    assert text_table([("a",), ("bb",)], ">") == [" a", "bb"]


def test_a_table_fills_its_least_width():
    assert text_table(ROWS, min_width=20) == ["name       x    note", "{a}      100       b"]
