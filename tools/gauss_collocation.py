"""Prints the Gauss-Legendre collocation tables of _kernels/c/ig/ig_contrast.simd.c."""

import mpmath

NODES = 8


def braces(values):
    return "{" + ", ".join(repr(float(value)) for value in values) + "}"


def main():
    mpmath.mp.dps = 40
    roots, weights = mpmath.gauss_quadrature(NODES, "legendre")
    nodes, weights = [(1 + root) / 2 for root in roots], [weight / 2 for weight in weights]

    def share_before(j, end):
        """The part of the integral of node j's Lagrange polynomial that lies before `end`."""
        others = nodes[:j] + nodes[j + 1 :]
        area = mpmath.quad(
            lambda x: mpmath.fprod((x - c) / (nodes[j] - c) for c in others), [0, end]
        )
        return area / weights[j]

    rows = (braces(share_before(j, end) for end in nodes) for j in range(NODES))
    print(f"static const double NODE[NODES] = {braces(nodes)};")
    print(f"static const double WEIGHT[NODES] = {braces(weights)};")
    print(f"static const double BUTCHER[NODES][NODES] = {{{', '.join(rows)}}};")


if __name__ == "__main__":
    main()
