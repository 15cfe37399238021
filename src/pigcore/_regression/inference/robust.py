"""Sandwich covariances, for independent rows or for clusters of them."""

from typing import Any, Literal, get_args

import numpy as np

from pigcore._common.containers import collected, is_pandas
from pigcore._common.input.keys import MISSING, combine, encode, key_columns
from pigcore._common.input.labels import align_rows
from pigcore._common.types import Floats, Ints
from pigcore._common.warnings import DataWarning, warn
from pigcore._regression.design.algebra import block_diagonal, symmetric
from pigcore._regression.design.basis import orthogonalise
from pigcore._regression.design.blocks import Coded, Dense, sparse_block
from pigcore._regression.design.columns import Columns, side_by_side
from pigcore._regression.design.design import Design
from pigcore._regression.fitting.estimation import Estimation
from pigcore._regression.fitting.likelihood import Estimate

CovType = Literal["nonrobust", "HC0", "cluster"]
COV_TYPES = get_args(CovType)
#: A sandwich error under this share of the model's own is 0 but for rounding.
COLLAPSED = 1e-5


def sandwich_root(
    estimation: Estimation, estimate: Estimate, clusters: Ints | None, names: tuple[str, ...]
) -> Floats:
    """A matrix R whose ``R @ R.T`` is the sandwich covariance of the first coefficients.

    `names` are those coefficients' names. `clusters` numbers each row's cluster, or is None for
    independent rows.
    """
    design, bread = estimation.design, estimation.covariance_root(estimate)
    if np.isnan(bread).any():
        return bread[: len(names)]
    scores, counts = estimation.row_scores(estimate), design.response.frequencies
    if clusters is None and counts is not None:
        scores = {name: values / np.sqrt(counts) for name, values in scores.items()}
    # Sum the scores' outer products in an orthogonal basis. In nearly collinear columns they would
    # lose twice as many digits.
    bases = {name: orthogonalise(predictor) for name, predictor in design.predictors.items()}
    sums = side_by_side([basis.columns.scaled(scores[name]) for name, basis in bases.items()])
    sums = sums if clusters is None else _cluster_sums(sums, clusters)
    to_stored = block_diagonal([basis.stored(basis.from_params.T) for basis in bases.values()])
    whitening = to_stored.T @ bread
    variances, directions = np.linalg.eigh(whitening.T @ symmetric(sums.cross(None)) @ whitening)
    # With few clusters the covariance of the scores is singular.
    is_seen = variances > 1e-13 * variances.max(initial=0)
    meat_root = directions * np.sqrt(np.where(is_seen, variances, 0))
    if not is_seen.all() and (collapsed := _collapsed(design, estimate, bread, meat_root, names)):
        warn(
            f"The sandwich error is 0 but for rounding, and means nothing, for {collapsed}. That "
            "rests on single clusters or rows, whose scores the fit sets to 0, so the error of any "
            "contrast with it is too small. Use more of them for each level, or "
            'cov_type="nonrobust".',
            DataWarning,
        )
    return bread[: len(names)] @ meat_root


def _collapsed(
    design: Design, estimate: Estimate, bread: Floats, meat_root: Floats, names: tuple[str, ...]
) -> str | None:
    """The coefficients, or else the rows, whose sandwich errors vanish beside the model's own.

    A row's predictor is judged with the other predictors taken as known. Otherwise it would borrow
    a small error from them, although its own scores say nothing.
    """
    is_lost = np.linalg.norm(bread @ meat_root, axis=1) < COLLAPSED * np.linalg.norm(bread, axis=1)
    if (is_lost := (is_lost & np.isfinite(estimate.params))[: len(names)]).any():
        return f"{', '.join(np.array(names)[is_lost]):.300}"
    for name, place in design.places.items():
        if place.start >= min(place.stop, len(names)):
            continue
        others = np.linalg.qr(np.delete(bread, place, axis=0).T)[0]
        own = bread[place] - bread[place] @ others @ others.T
        squares = design.predictors[name].columns.squared_norms
        if (is_lost := squares(own @ meat_root) < COLLAPSED**2 * squares(own)).any():
            first = np.flatnonzero(design.used)[np.argmax(is_lost)]
            return f"the fitted {name} in {is_lost.sum()} of {len(is_lost)} rows, first row {first}"
    return None


def _cluster_sums(columns: Columns, clusters: Ints) -> Columns:
    count = int(clusters.max()) + 1
    members = Coded(count, clusters.astype(np.int32))
    if columns.is_dense or count * columns.width <= 4 * columns.n_rows:
        return Columns([Dense(columns.cross(None, Columns([members], len(clusters))))], count)
    adder = members.matrix().T
    return Columns([sparse_block(adder @ block.matrix()) for block in columns.blocks], count)


def cluster_codes(groups: Any, design: Design) -> Ints:
    """Number the clusters of the rows that are used. A label may have several parts, as a tuple."""
    groups, used, index = collected(groups), design.used, design.labels
    places = np.flatnonzero(used)
    has_labels = is_pandas(groups) and index is not None and groups.index.is_unique
    if has_labels and index.isin(groups.index).all():
        groups = groups.loc[index]
    elif is_pandas(groups) and len(groups) == len(used) > len(places):
        groups = groups.iloc[places]
    groups = align_rows({"groups": groups}, index, "the data")["groups"]
    shape = getattr(groups, "shape", (len(groups),) if isinstance(groups, list | tuple) else ())
    if shape[:1] not in ((len(places),), (len(used),)) or shape[1:] not in ((), (1,)):
        raise ValueError(
            f"groups must have one label for each of the {len(used)} rows, but it has shape "
            f"{shape}. Pass a single column."
        )
    if isinstance(groups, list | tuple) and isinstance(groups[0], list):
        groups = list(map(tuple, groups))
    columns = [column for _, column in key_columns(groups, len(groups))]
    codes = combine([encode(column, "groups", is_sorted=False) for column in columns]).codes
    codes = codes[places] if len(codes) > len(places) else codes
    if (is_missing := codes == MISSING).any():
        raise ValueError(
            f"groups must be free of missing values, but row {places[np.argmax(is_missing)]} has "
            "none. Give such rows a label, or drop them from the data."
        )
    codes = encode(codes, "groups").codes
    if not codes.any():
        raise ValueError(
            "groups must have two or more clusters, but every row is in the same one. "
            'For independent rows, pass cov_type="HC0".'
        )
    return codes
