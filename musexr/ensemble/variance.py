"""First-order Sobol indices from the scenarios that were run, whatever the design that chose them.

An input's index is Var(E[result | input]) / Var(result), for independent inputs that are distributed as in the sample.
A complete grid gives it exactly. For any other design, a polynomial chaos expansion is fitted by regression, which
does not depend on the order of the points or on a pattern among them.
"""

import math
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.linalg import cholesky, solve_triangular

from musexr.outcome import Floats, Ints

_HIGHEST_DEGREE, _HIGHEST_PAIR_DEGREE, _MOST_PAIR_TERMS = 24, 6, 100
_WARM_UP, _DRAWS = 300, 900
#: Variances are fractions of the result's. These limits keep the regression well conditioned when the fit is exact.
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-9, 10.0


def is_complete_grid(inputs: Floats) -> bool:
    """Whether the rows of ``inputs`` (scenario, input) hold every combination of the inputs' values equally often."""
    counts = np.unique(inputs, axis=0, return_counts=True)[1]
    return len(counts) == math.prod(len(np.unique(column)) for column in inputs.T) and not np.ptp(counts)


def grid_indices(inputs: Floats, result: Floats) -> Floats:
    """Return each input's exact index on a complete grid, by analysis of variance."""
    levels = (np.unique(column, return_inverse=True)[1] for column in inputs.T)
    return np.array([(np.bincount(level, result) / np.bincount(level)).var() for level in levels]) / result.var()


def sample_indices(inputs: Floats, result: Floats) -> tuple[Floats, Floats]:
    """Estimate each input's index, and the half-width of its 95% interval. ``inputs`` is (scenario, input).

    The terms are orthonormal, so the squared coefficients of an input's own terms add up to the variance that it
    explains alone. Each draw of the coefficients thus gives a draw of the indices.
    """
    rng, (count, width) = np.random.default_rng(0), inputs.shape
    result = (result - result.mean()) / result.std()
    bases = [_orthonormal_polynomials(column) for column in inputs.T]
    terms, group, degree = _terms(bases)
    # A mean over n stratified points errs by about 1/n, and one over random points by the root of that.
    concentration = [count if _is_stratified(column) else 1 for column in inputs.T]
    indices, finest = [], []
    for coefficients in _posterior_draws(terms, result, group, degree, rng):
        variance = np.bincount(group, coefficients**2)  # By input, and then for all the interactions
        # Bayesian bootstrap: other points would have spread the inputs, and what is not fitted, differently.
        for place, basis in enumerate(bases):
            weight = rng.dirichlet(np.full(count, concentration[place]))
            variance[place] = weight @ (basis @ coefficients[group == place]) ** 2
        residual = result - terms @ coefficients
        total = variance.sum() + rng.dirichlet(np.ones(count)) @ (residual - residual.mean()) ** 2
        indices.append(variance[:width] / total)
        finest.append(np.bincount(group, coefficients**2 * (degree > _HIGHEST_DEGREE / 2))[:width] / total)
    estimate = np.median(indices, axis=0)
    # Polynomials miss part of a jump: about as much as the upper half of the degrees has caught.
    return estimate, np.quantile(np.abs(indices - estimate), 0.95, axis=0) + np.mean(finest, axis=0)


def _unevenness(values: Floats) -> float:
    """Return the Kolmogorov-Smirnov distance between some values and values evenly spaced over their range."""
    return float(np.abs((np.sort(values) - values.min()) / np.ptp(values) - np.linspace(0, 1, len(values))).max())


def _is_stratified(values: Floats) -> bool:
    """Whether values are spread more evenly than chance would, as in a Latin hypercube or a Sobol sequence."""
    counts = np.unique(values, return_counts=True)[1]
    is_balanced = bool(counts.min() > 1 and np.ptp(counts) <= 2)
    return is_balanced or _unevenness(values) < max(1.5 / len(values), 0.3 / math.sqrt(len(values)))


def _orthonormal_polynomials(values: Floats) -> Floats:
    """Return (scenario, degree - 1): polynomials of an input with mean 0 and variance 1, uncorrelated in the sample."""
    levels, rank = np.unique(values, return_inverse=True)
    position = values if _unevenness(levels) < 2 / math.sqrt(len(levels)) else rank  # Ranks tame a skewed input.
    scaled = 2 * (position - position.min()) / np.ptp(position) - 1
    return np.linalg.qr(legvander(scaled, min(len(levels) - 1, _HIGHEST_DEGREE)))[0][:, 1:] * math.sqrt(len(values))


def _terms(bases: list[Floats]) -> tuple[Floats, Ints, Ints]:
    """Return the terms as (scenario, term), with each one's group and degree. The last group is the interactions."""
    pairs = [
        (one, other, low, high)
        for one, other in combinations(bases, 2)
        for low, high in product(range(1, _HIGHEST_PAIR_DEGREE), repeat=2)
        if low <= one.shape[1] and high <= other.shape[1]
    ]
    # As many degrees as there is room for, so that every pair of inputs is treated alike
    degrees = np.array([low + high for *_, low, high in pairs])
    limits = [limit for limit in range(1, _HIGHEST_PAIR_DEGREE + 1) if (degrees <= limit).sum() <= _MOST_PAIR_TERMS]
    pairs = [pair for pair, degree in zip(pairs, degrees, strict=True) if degree <= limits[-1]]
    terms = np.column_stack([*bases, *(one[:, low - 1] * other[:, high - 1] for one, other, low, high in pairs)])
    group = np.repeat(np.arange(len(bases) + 1), [*(basis.shape[1] for basis in bases), len(pairs)])
    own_degrees = (np.arange(basis.shape[1]) + 1 for basis in bases)
    return terms, group, np.concatenate([*own_degrees, degrees[degrees <= limits[-1]]]).astype(np.int64)


def _posterior_draws(
    terms: Floats, result: Floats, group: Ints, degree: Ints, rng: np.random.Generator
) -> Iterator[Floats]:
    """Draw the coefficients of a sparse Bayesian regression, by Gibbs sampling.

    A coefficient's prior is normal, with the variance ``group_scale * own_scale / degree**2``. The roots of both
    scales are half-Cauchy (the horseshoe prior), so terms that the results do not call for shrink to nothing, and there
    may be more terms than scenarios. What the terms cannot fit counts as noise.
    """

    def inverse_gamma(shape: Floats | float, scale: Floats) -> Floats:
        return np.clip(scale / rng.gamma(shape, size=np.shape(scale)), _LEAST_VARIANCE, 1 / _LEAST_VARIANCE)

    def next_scale(scale: Floats, count: np.ndarray | int, squares: np.ndarray) -> Floats:
        return inverse_gamma((count + 1) / 2, 1 / inverse_gamma(1, 1 + 1 / scale) + squares / 2)

    terms = terms - terms.mean(axis=0)
    gram, projection, sizes = terms.T @ terms, terms.T @ result, np.bincount(group)
    decay = 1 / (degree**2 * len(sizes))
    group_scale, own_scale, noise = np.ones(len(sizes)), np.ones(len(group)), 0.1
    for step in range(_WARM_UP + _DRAWS):
        prior = np.minimum(group_scale[group] * own_scale * decay, _MOST_VARIANCE)
        root = cholesky(gram / noise + np.diag(1 / prior), lower=True, check_finite=False)
        centre = solve_triangular(root, projection / noise, lower=True, check_finite=False)
        drawn = solve_triangular(root.T, centre + rng.standard_normal(len(group)), check_finite=False)
        own_scale = next_scale(own_scale, 1, drawn**2 / (decay * group_scale[group]))
        group_scale = next_scale(group_scale, sizes, np.bincount(group, drawn**2 / (decay * own_scale)))
        misfit = len(result) - 2 * drawn @ projection + drawn @ gram @ drawn
        noise = float(inverse_gamma(len(result) / 2, np.array(misfit / 2)))
        if step >= _WARM_UP:
            yield drawn
