"""A mixed model ready to fit, which the shared results use as they do any other `Estimation`."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pigcore._common import validation as check
from pigcore._common.types import Floats, Key
from pigcore._common.warnings import silenced
from pigcore._kernels.mixed.draws import draw_mixed
from pigcore._kernels.mixed.model import MixedKernel
from pigcore._regression.design.basis import orthogonalise
from pigcore._regression.design.design import Design, Linear
from pigcore._regression.fitting.estimation import Estimation, Sampler
from pigcore._regression.fitting.law import LawArguments, ResponseLaw
from pigcore._regression.fitting.likelihood import Estimate
from pigcore.ig._mixed.structure import Structure
from pigcore.ig._mixed.terms import RandomTerm

DEFAULT_NODES, MAX_NODES, MAX_GRID = 15, 100, 10**5
#: A term is on the boundary if its other effects leave less than this share of some effect's SD.
SINGULAR = 1e-4


class MixedRefits(NamedTuple):
    """`Refits`, with the standard errors that each fit finds on its way."""

    coefficients: Floats
    loglik: Floats
    converged: Any
    errors: Floats


class MixedEstimation(Estimation):
    """`design` is the fixed part. An estimate's coefficients are beta and log(lam).

    Its `random` has their `cov_root`, and under `terms` a dictionary for each term: the `root` of
    its covariance, its conditional `modes` and their `errors`, and whether it `is_singular`.
    `widest` is the largest ratio of an effect's variance given the data to that without them.
    """

    def __init__(
        self, law: ResponseLaw, design: Design, structure: Structure, n_nodes: int = 1
    ) -> None:
        super().__init__(law, design)
        self.structure, self.n_nodes, self.basis = structure, n_nodes, orthogonalise(design.mean)

    @property
    def terms(self) -> list[RandomTerm]:
        return self.structure.terms

    @property
    def size(self) -> int:
        return super().size + sum(term.n_free for term in self.terms)

    @property
    def cost(self) -> int:
        return 400 * (len(self.design.response.y) + 100)

    def on(self, design: Design, terms: Sequence[RandomTerm] | None = None) -> Any:
        structure = self.structure if terms is None else Structure(terms)
        other = MixedEstimation(self.law, design, structure, self.n_nodes)
        return other.using(self.method, self.max_iter)

    def with_nodes(self, n_nodes: int | None) -> "MixedEstimation":
        blocks, other = self.structure.blocks, copy.copy(self)
        if n_nodes is None:
            n_nodes = DEFAULT_NODES if [block.width for block in blocks] == [1] else 1
        other.n_nodes = n_nodes = check.integer(n_nodes, "n_nodes", most=MAX_NODES)
        if n_nodes > 1 and len(blocks) > 1:
            raise ValueError(
                f"n_nodes must be 1 for a model with several groupings, but it is {n_nodes}. "
                "Quadrature needs the integral to split by level. Leave n_nodes out."
            )
        if n_nodes ** blocks[0].width > MAX_GRID:
            raise ValueError(
                f"n_nodes must be at most {int(MAX_GRID ** (1 / blocks[0].width) + 1e-9)} for "
                f"{blocks[0].width} effects a level, but it is {n_nodes}."
            )
        vars(other).pop("kernel", None)
        return other

    @cached_property
    def kernel(self) -> MixedKernel:
        from scipy.linalg import cython_blas, cython_lapack

        link, structure = self.law.link.name, self.structure
        # Under the inverse link the integrand is normal, so Laplace's method is exact.
        has_nodes = self.n_nodes > 1 and self.terms and link != "inverse"
        kernel = MixedKernel(
            link,
            self.basis.columns,
            self.design.mean.offset,
            structure.columns(),
            *structure.free_entries(),
            structure.pattern,
            structure.quadrature(self.n_nodes) if has_nodes else None,
            cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__,
        )
        check.require_memory(kernel.work_size, "The mixed model", "Drop a term, or some rows.")
        return kernel

    def _starts(self, y: Floats) -> Floats:
        """For each response, the least-squares coefficients of link(y) on the stored columns."""
        basis, mean = self.basis, self.design.mean
        offset = np.zeros(1) if mean.offset is None else mean.offset
        starts = basis.stored(basis.project(self.law.link.linearise(y) - offset))
        if self.law.link.power == 1:
            is_low = (basis.columns.combine(starts) + offset).min(axis=1) < y.min(axis=1) / 2
            if is_low.any():
                starts[is_low] = self._start_with_valid_means
        return starts

    @cached_property
    def _start_with_valid_means(self) -> Floats:
        with silenced():
            beta = self.likelihoods[0].maximise().coefficients[:-1]
        return self.basis.stored(self.basis.from_params @ beta)

    def _fit(self, y: Floats, *, with_modes: bool) -> dict[str, Any]:
        """The kernel's outputs, with `coefficients` and their `cov_root` in the user's columns."""
        p = self.basis.columns.width
        parameters = np.zeros((len(y), self.kernel.size))
        parameters[:, :p] = self._starts(y)
        found = self.kernel.fit(y, parameters, self.max_iter, with_modes)
        to_params, root = self.basis.from_stored(np.eye(p)), found["root"]
        found["converged"] = found["converged"].astype(bool)
        root[~found["converged"]] = np.nan
        return found | {
            "coefficients": np.hstack([parameters[:, :p] @ to_params.T, parameters[:, -1:]]),
            "cov_root": np.hstack([to_params @ root[:, :p], root[:, -1:]]),
            "free_entries": parameters[:, p:-1],
        }

    def refit(self, responses: Floats, linear: Linear) -> Any:
        found = self._fit(responses, with_modes=False)
        errors = np.linalg.norm(found["cov_root"], axis=2)
        return MixedRefits(found["coefficients"], found["loglik"], found["converged"], errors)

    def maximise(self) -> Estimate:
        found = self._fit(self.design.response.y[None], with_modes=True)
        terms = self._fitted_terms(found["free_entries"][0], found["modes"], found["variances"])
        return Estimate(
            found["coefficients"][0],
            loglik=float(found["loglik"][0]),
            converged=bool(found["converged"][0]),
            n_iter=int(found["n_iter"][0]),
            multimodal=bool(found["multimodal"][0]),
            random={
                "cov_root": found["cov_root"][0],
                "terms": [terms[term.name] for term in self.terms],
            },
        )

    def _fitted_terms(self, entries: Floats, modes: Floats, variances: Floats) -> dict[str, Any]:
        found = {}
        for block, places in zip(self.structure.blocks, self.structure.level_places, strict=False):
            for term, _, to_params, rank in block.terms:
                ranks = rank + np.arange(len(term.places))
                is_lower = ranks[:, None] >= ranks
                lower = np.zeros(is_lower.shape)
                lower[is_lower], entries = entries[: term.n_free], entries[term.n_free :]
                root, effects = to_params @ lower, places[:, None] + ranks
                # Only the lower triangle of each level's variances is given.
                doubled = np.where(is_lower, variances[effects][..., ranks], 0) * (
                    2 - np.eye(len(ranks))
                )
                pivots = lower.diagonal()
                found[term.name] = {
                    "root": root * np.where(pivots < 0, -1, 1),
                    "modes": modes[effects] @ root.T,
                    "errors": np.sqrt(
                        np.maximum(np.einsum("ia,lab,ib->li", root, doubled, root), 0)
                    ),
                    "widest": float(variances[effects, ranks].max()),
                    "is_singular": bool(
                        np.any(np.abs(pivots) <= SINGULAR * np.abs(lower).max(axis=1))
                    ),
                }
        return found

    def linear(self, estimate: Estimate, rows: Design | None = None) -> Linear:
        """The rows of the fit, which are the default, get their conditional modes."""
        linear = super().linear(estimate, rows)
        if rows is None:
            for term, fitted in zip(self.terms, estimate.random["terms"], strict=True):
                linear["mean"] += term.combine(fitted["modes"], term.source, term.grouping.codes)
        return linear

    def sampler(self, estimate: Estimate, parameters: LawArguments) -> Sampler:
        """Each response has new effects, numbered by term, then by column, then by level."""
        n, n_effects = len(self.design.response.y), 0
        loadings, places = [], []
        for term, fitted in zip(self.terms, estimate.random["terms"], strict=True):
            for loading in fitted["root"].T @ term.predictor.columns.filled():
                loadings.append(loading)
                places.append(term.grouping.codes + n_effects)
                n_effects += term.grouping.n_levels
        law = {
            "link": self.law.link.name,
            "lam": np.exp(estimate.coefficients[-1]),
            "fixed_part": self.design.mean.linear(estimate.coefficients[:-1]),
            "loadings": np.array(loadings).reshape(-1, n),
            "places": np.array(places, np.int32).reshape(-1, n),
            "n_effects": n_effects,
        }

        def draw(key: Key, start: int, out: Floats) -> None:
            if not draw_mixed(key, start, out, **law):
                raise ValueError(
                    "Simulation needs random effects that give every row a positive mean, but "
                    f"under the {law['link']} link this fit almost never draws such. Use "
                    'link="log".'
                )

        return draw
