"""The checks and shapes of the arrays that a user gives to a filter."""

from typing import Any

import jax
import numpy as np

from recon.errors import InputError
from recon.runtime import Floats

_ROUNDING = 1e-9  # of a correlation


def numbers(key: str, given: Any, missing: bool = False) -> Floats:
    """If values may be `missing`, NaN and a mask both say so."""
    try:
        if np.iscomplexobj(given):
            raise TypeError
        values: Floats = np.ma.filled(np.ma.array(given, float), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{key}: must be an array of real numbers; got {given!r:.60}") from None
    if (bad := np.isinf(values) if missing else ~np.isfinite(values)).any():
        where = f" at index {np.argwhere(bad)[0].tolist()}" * (values.ndim > 0)
        raise InputError(f"{key}: must be finite{', or NaN where missing' * missing}; got {values[bad][0]}{where}")
    return np.array(values)


def rows_of(key: str, given: Any, steps: int) -> Any:
    """An array, or a tuple or dict of them, with a row for each step."""

    def checked(leaf: Any) -> Any:
        values = numbers(key, leaf)
        if values.shape[:1] != (steps,):
            raise InputError(f"{key}: needs a row for each of the {steps} rows of data; got shape {values.shape}")
        return np.asarray(leaf) if np.asarray(leaf).dtype.kind in "iub" else values

    return jax.tree.map(checked, given, is_leaf=lambda each: isinstance(each, list))


def covariances(key: str, given: Any, size: int, steps: int | None = None, definite: bool = False) -> Floats:
    """A stack of one matrix or, if it may change with the `steps`, perhaps of one for each."""
    matrix = numbers(key, given)
    if matrix.shape in ((), (size,)):
        matrix = matrix * np.eye(size)
    if matrix.shape not in ((size, size), (steps, size, size)):
        each = f", or an array of shape {(steps, size, size)} with a matrix for each step" * (steps is not None)
        raise InputError(
            f"{key}: must be one variance, {size} variances, or a {size} by {size} matrix{each}; "
            f"got shape {matrix.shape}"
        )
    stack = matrix.reshape(-1, size, size)
    variances, correlation = np.einsum("kii->ki", stack), _split(stack)[1]
    lowest = np.linalg.eigvalsh(correlation)[:, 0]
    problems = {
        "has a negative variance": (variances < 0).any(axis=1),
        "is not symmetric": np.abs(correlation - correlation.mT).max(axis=(1, 2)) > _ROUNDING,
        "is no covariance: some combination has a negative variance": lowest < -size * _ROUNDING,
        "must give every channel, and every combination of them, some noise": definite & (lowest < _ROUNDING),
    }
    for problem, found in problems.items():
        if found.any():
            raise InputError(f"{key}: {problem}" + f", at step {found.argmax()}" * (len(stack) > 1))
    return (stack + stack.mT) / 2


def roots(stack: Floats) -> Floats:
    """Each G with G G' equal to its covariance, which may be singular. If that is diagonal, so is G."""
    sigma, correlation = _split(stack)
    sizes, axes = np.linalg.eigh(correlation)
    return np.asarray(sigma[:, :, None] * (axes * np.sqrt(np.maximum(sizes, 0.0))[:, None]) @ axes.mT)


def decorrelated(stack: Floats, data: Floats) -> tuple[Floats | None, Floats, Floats]:
    """Each channel less what the noise of the present channels before it predicts: the matrices, sigmas and data."""
    identity = np.eye(data.shape[1])
    if not (stack * (1 - identity)).any():
        return None, np.broadcast_to(_split(stack)[0], data.shape), data
    present = ~np.isnan(data)
    root = np.linalg.cholesky(stack * np.where(present[:, None] & present[:, :, None], 1.0, identity))
    sigma = np.einsum("kii->ki", root)
    matrices = np.linalg.inv(root / sigma[:, None])
    return matrices, sigma, np.where(present, np.einsum("kij,kj->ki", matrices, np.nan_to_num(data)), np.nan)


def _split(stack: Floats) -> tuple[Floats, Floats]:
    """The sigmas and the correlations, so that no test depends on the units."""
    sigma = np.sqrt(np.maximum(np.einsum("kii->ki", stack), 0.0))
    scale = np.where(sigma > 0, sigma, 1e-100)
    return sigma, stack / scale[:, None] / scale[:, :, None]
