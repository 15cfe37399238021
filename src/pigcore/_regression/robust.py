"""Sandwich covariances, for independent rows or for clusters of them."""

import math
from dataclasses import replace
from typing import Any, Literal, TypeVar, get_args

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import collected, is_pandas
from pigcore._common.input.labels import align_rows
from pigcore._common.types import Floats, Ints
from pigcore._regression import algebra
from pigcore._regression.design import Design
from pigcore._regression.problem import Problem
from pigcore._regression.results import Results

CovType = Literal["nonrobust", "HC0", "cluster"]
COV_TYPES = get_args(CovType)
R = TypeVar("R", bound=Results)


def with_covariance(results: R, cov_type: str, groups: Any, correction: float = 1.0) -> R:
    """`correction` multiplies the errors of "HC0". Those of "cluster" have statsmodels' own."""
    check.choice(cov_type, "cov_type", COV_TYPES)
    if (cov_type == "cluster") != (groups is not None):
        raise ValueError(
            f'groups and cov_type="cluster" go together, but cov_type is {cov_type!r} and groups '
            f"is {'missing' if groups is None else 'given'}. Pass both, or neither."
        )
    if cov_type == "nonrobust":
        return results
    results._require_mle(f"cov_type={cov_type!r}")
    problem, df, codes = results._problem, results._df, None
    if groups is not None:
        codes = _cluster_codes(results.model._column(groups), problem.design)
        count = int(codes.max()) + 1
        ratio = (results.nobs - 1) / results.df_resid if results.df_resid else math.nan
        correction = math.sqrt(count / (count - 1) * ratio)
        df = df if math.isinf(df) else min(df, count - 1)
    if results._caveat is not None:
        return replace(results, cov_type=cov_type)
    root = _sandwich_root(problem, results._estimate.coefficients, codes)[: len(results._params)]
    return replace(results, cov_type=cov_type, _cov_root=correction * root, _df=df)


def _sandwich_root(problem: Problem, coefficients: Floats, codes: Ints | None) -> Floats:
    design, bread = problem.design, problem.covariance_root(coefficients)
    if np.isnan(bread).any():
        return bread
    scores, parts = problem.row_scores(coefficients), []
    for name, matrix in design.submodels.items():
        if codes is not None:
            from scipy.sparse import csr_array

            clusters = csr_array((scores[name], codes, np.arange(len(codes) + 1)))
            parts.append(matrix.columns @ clusters)
        elif problem.family.frequency_weights and design.weights is not None:
            parts.append(matrix.columns * (scores[name] / np.sqrt(design.weights)))
        else:
            parts.append(matrix.columns * scores[name])
    sums = algebra.stack(parts)
    if algebra.is_sparse(sums):
        meat = bread.T @ ((sums @ sums.T) @ bread)
    else:  # Whitening first halves the digits that nearly collinear columns lose.
        whitened = bread.T @ sums
        meat = whitened @ whitened.T
    variances, directions = np.linalg.eigh(meat)
    is_seen = variances > 1e-13 * variances.max(initial=0)  # Few clusters leave it singular.
    return bread @ directions * np.sqrt(np.where(is_seen, variances, 0))


def _cluster_codes(groups: Any, design: Design) -> Ints:
    """Number the clusters of the rows that are used."""
    groups, used, index = collected(groups), design.used, design.index
    places = np.flatnonzero(used)
    has_labels = is_pandas(groups) and index is not None and groups.index.is_unique
    if has_labels and index.isin(groups.index).all():
        groups = groups.loc[index]
    elif np.ndim(groups) and len(groups) == len(used) > len(places):
        groups = groups.iloc[used] if is_pandas(groups) else np.asanyarray(groups)[used]
    labels = np.asanyarray(align_rows({"groups": groups}, index, "the data")["groups"])
    if labels.shape not in ((len(places),), (len(places), 1)):
        raise ValueError(
            f"groups must have one label for each of the {len(used)} rows, but it has shape "
            f"{labels.shape}. Pass a single column."
        )
    is_missing, labels = np.ma.getmaskarray(labels).ravel(), np.asarray(labels).ravel()
    if labels.dtype == object:
        is_missing = is_missing | np.isin(labels.astype(str), ["None", "nan", "<NA>", "NaT"])
        is_missing &= [type(label) is not str for label in labels]
        labels = labels.astype(str)
    is_missing = is_missing | (labels != labels)
    if is_missing.any():
        raise ValueError(
            f"groups must be free of missing values, but row {places[np.argmax(is_missing)]} has "
            "none. Give such rows a label, or drop them from the data."
        )
    distinct, codes = np.unique(labels, return_inverse=True)
    if len(distinct) < 2:
        raise ValueError(
            f"groups must have two or more clusters, but every row is in {distinct[0].item()!r}. "
            'For independent rows, pass cov_type="HC0".'
        )
    return codes
