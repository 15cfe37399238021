import numpy as np
import pytest

from pigcore._reproduce import log_cumulants
from pigcore._reproduce._comparison import Options
from pigcore._reproduce._report import report


def test_quick_reproduction():
    table_6, size, power = comparisons = log_cumulants.reproduce(Options(quick=True))
    assert [len(table.cells) for table in comparisons] == [24, 64, 40]
    assert max(abs(cell.value - cell.printed.value) for cell in table_6.cells) < 0.025
    corrected = [cell.value for cell in size.cells if cell.column == "S, bootstrap"]
    assert np.mean(corrected) == pytest.approx(0.05, abs=0.025)
    assert power.title in report(comparisons)
