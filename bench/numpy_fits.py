"""The fits that a statistician would write in NumPy: no checks, and the first peak that they reach.

Each returns the estimates and their standard errors.
"""

import numpy as np
import pandas as pd

MAX_STEPS = 50
#: Iteration stops when the squared Newton decrement, the step times the score, is below this.
TOLERANCE = 1e-14


def design_matrix(frame: pd.DataFrame, names: list[str]) -> np.ndarray:
    """An intercept and the named columns. Text gives a column for each level but the first."""
    columns = [np.ones(len(frame))]
    for name in names:
        column = frame[name]
        if column.dtype.kind == "f":
            columns.append(column.to_numpy())
        else:
            codes, levels = pd.factorize(column, sort=True)
            columns.extend(codes == k for k in range(1, len(levels)))
    return np.array(columns).T


def ig_regression(y: np.ndarray, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fisher scoring, with a log link and the intercept in the first column."""
    beta = np.zeros(X.shape[1])
    beta[0] = np.log(y.mean())
    for _ in range(MAX_STEPS):
        inverse_mean = np.exp(X @ -beta)
        relative_error = y * inverse_mean - 1
        score = (inverse_mean * relative_error) @ X
        information = (X.T * inverse_mean) @ X
        step = np.linalg.solve(information, score)
        beta += step
        if step @ score < TOLERANCE:
            break
    dispersion = (relative_error / y) @ relative_error / (len(y) - len(beta))
    return beta, np.sqrt(dispersion * np.linalg.inv(information).diagonal())


def weibull_regression(
    times: np.ndarray, failed: np.ndarray, X: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Newton's method for the coefficients and the log of sigma, on right-censored times.

    It iterates on beta / sigma and 1 / sigma, in which the log-likelihood is concave.
    """
    columns, failures = np.column_stack([-X, np.log(times)]), np.count_nonzero(failed)
    theta = np.zeros(columns.shape[1])
    theta[0], theta[-1] = np.log(times.sum() / failures), 1
    failed_sums = failed @ columns
    for _ in range(MAX_STEPS):
        hazard = np.exp(columns @ theta)
        score = failed_sums - hazard @ columns
        score[-1] += failures / theta[-1]
        information = (columns.T * hazard) @ columns
        information[-1, -1] += failures / theta[-1] ** 2
        step = np.linalg.solve(information, score)
        theta += step
        if step @ score < TOLERANCE:
            break
    sigma = 1 / theta[-1]
    estimates, jacobian = sigma * theta, sigma * np.eye(len(theta))
    jacobian[:, -1] = -sigma * estimates
    estimates[-1] = np.log(sigma)
    return estimates, np.sqrt(np.vecdot(jacobian @ np.linalg.inv(information), jacobian))


def weibull(times: np.ndarray, failed: np.ndarray | None = None) -> tuple[tuple, tuple]:
    """Newton's method for the shape of each column, with the scale profiled out."""
    logs = np.log(times)
    failed_logs = logs if failed is None else logs[failed]
    failures, mean_log = len(failed_logs), failed_logs.mean(axis=0)
    logs -= mean_log
    squares = logs * logs
    shape = 1.28 / np.sqrt(squares.mean(axis=0))  # A log time has the sd 1.28 / shape.
    for _ in range(MAX_STEPS):
        powers = np.exp(shape * logs)
        total = powers.sum(axis=0)
        first = np.vecdot(powers, logs, axis=0) / total
        curvature = np.vecdot(powers, squares, axis=0) / total - first * first + 1 / shape**2
        step = (1 / shape - first) / curvature
        if (failures * curvature * step * step).max() < TOLERANCE:
            break
        shape = shape + step
    offset, shape_se = np.log(total / failures) / shape, 1 / np.sqrt(failures * curvature)
    scale = np.exp(mean_log + offset)
    scale_se = scale / shape * np.sqrt(1 / failures + ((first - offset) * shape_se) ** 2)
    return (shape, scale), (shape_se, scale_se)
