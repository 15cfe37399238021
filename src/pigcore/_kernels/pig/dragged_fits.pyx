"""The rules by which a PIG fit counts as dragged, for a regression to apply to its residuals.

pig/pig_dragged.h describes them.
"""

cdef extern from "pig/pig_dragged.h" nogil:
    enum: PC_SUBSAMPLE, PC_EXTREME_ODDS

    int pc_outer_count(int count)
    bint pigcore__is_concentrated(double mass, int spacings, int n)

SUBSAMPLE, EXTREME_ODDS = PC_SUBSAMPLE, PC_EXTREME_ODDS


def middle_ranks(int count):
    """The first and last ranks, from 0, of the middle three quarters of `count` values."""
    return pc_outer_count(count), count - 1 - pc_outer_count(count)


def is_concentrated(double mass, int spacings, int n):
    """Whether order statistics `spacings` ranks apart, of n, enclose implausibly little `mass`."""
    return pigcore__is_concentrated(mass, spacings, n)
