"""What the ready studies share in handling their simulated samples."""

import numpy as np
from numpy.typing import NDArray

from pigcore._common.types import Floats


def replace_constant(*groups: Floats) -> NDArray[np.bool_]:
    """Mark the replicates in which some group's values are all equal, and make them vary.

    Extreme parameters can round every draw to one double. The procedures refuse a whole batch
    over such a row, but in a study it is one failed replicate.
    """
    failed = np.zeros(len(groups[0]), dtype=bool)
    for x in groups:
        (suspects,) = (x[:, 0] == x[:, -1]).nonzero()
        if len(suspects):
            constant = suspects[(x[suspects] == x[suspects, :1]).all(axis=1)]
            x[constant] = np.linspace(0.25, 0.75, x.shape[1])
            failed[constant] = True
    return failed
