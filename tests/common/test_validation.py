import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pigcore._common.validation import broadcast

SHAPES = st.lists(st.integers(0, 2), max_size=3).map(tuple)


@given(st.dictionaries(st.sampled_from("abc"), SHAPES, min_size=1), st.none() | SHAPES)
def test_broadcasting_is_numpys(shapes, to):
    try:
        arrays = np.broadcast_arrays(*map(np.empty, shapes.values()))
        expected = arrays[0].shape if to is None else np.broadcast_to(arrays[0], to).shape
    except ValueError:
        with pytest.raises(ValueError, match=f"{list(shapes)[-1]} must broadcast"):
            broadcast(shapes, to)
    else:
        assert broadcast(shapes, to) == expected
