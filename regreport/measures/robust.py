"""A high-breakdown fit and robust distances, which a group of outliers cannot pull towards itself.

This is the MM estimator of statsmodels' RLMDetSMM. That takes seconds even on small data, and its start
divides by a MAD that is zero for a factor's columns, so the start here is a batched least trimmed squares.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, stats

from regreport.arrays import Array, row_blocks, sample_positions, sums_of_squares
from regreport.fitting.design import Design, Variable
from regreport.fitting.fit import Fit
from regreport.fitting.matrix import Matrix

SAMPLE_ROWS = 1_500
# Tukey's biweight at 50% breakdown, and at 95% efficiency.
_S_TUNING = 1.547645
_MM_TUNING = 4.685061
_RANDOM_STARTS = 250
_START_WORK = 6e7
_RIDGE = 1e-9  # Keeps a subset solvable when it lacks one of a factor's levels.


@dataclass(frozen=True)
class RobustFit:
    estimates: Array
    matrix: Array  # The covariance of the coefficients of q's columns.
    scale: float
    residuals: Array  # In units of the scale.
    start_residuals: Array
    distances: Array | None  # None without a continuous predictor.
    distance_cutoff: float
    sampled: bool

    @property
    def scores(self) -> Array:
        """Returns the residuals as the robust fit weighs them."""
        return self.residuals * _biweight(self.residuals, _MM_TUNING)


def robust_fit(fit: Fit) -> RobustFit | None:
    """Fits the majority of the rows, or returns None if they are too few or half are fitted exactly."""
    if fit.design.family.is_generalised:
        return None
    if fit.perfect or fit.design.two_valued or fit.df_residual < max(4, fit.p // 2):
        return None
    sample = sample_positions(fit.n, max(SAMPLE_ROWS, 5 * fit.p))
    # Sorted, so that row order decides nothing.
    sample = sample[np.argsort(fit.weighted_residuals[sample], kind="stable")]
    distances, cutoff = _robust_distances(fit.design, sample)
    # The residuals serve as the response, so the coefficients found are shifts from least squares.
    stretch = np.sqrt(fit.n / len(sample))  # It gives the sample's columns about unit length.
    q, response = fit.q[sample] * stretch, fit.weighted_residuals[sample]
    trimmed = _trimmed_start(q, response, None if distances is None else distances[sample])
    start, scale = _s_estimate(q, response, trimmed)
    if scale <= max(fit.rounding, 1e-13 * fit.sigma):
        return None
    start = start * stretch
    shift, gram = _mm_estimate(fit.q, fit.weighted_residuals, start, scale)
    residuals = (fit.weighted_residuals - fit.q @ shift) / scale
    weights = _biweight(residuals, _MM_TUNING)
    slope = np.mean(5 * weights - 4 * np.sqrt(weights))  # The mean derivative of the scores.
    variance = np.sum((residuals * weights) ** 2) / fit.df_residual / max(slope, 0.1) ** 2 * np.mean(weights)
    return RobustFit(
        fit.estimates + fit.r_inverse @ shift,
        scale**2 * variance * linalg.cho_solve(gram, np.eye(fit.p)),
        scale,
        residuals,
        (fit.weighted_residuals - fit.q @ start) / scale,
        distances,
        cutoff,
        len(sample) < fit.n,
    )


def _biweight(scaled: Array, tuning: float) -> Array:
    return np.asarray((1 - np.minimum(np.abs(scaled) / tuning, 1) ** 2) ** 2)


def _solve_many(q: Array, response: Array, weights: Array) -> Array:
    """Returns the weighted least-squares coefficients for each row of `weights`."""
    p = q.shape[1]
    if len(weights) > p:
        grams = (weights @ (q[:, :, None] * q[:, None, :]).reshape(len(q), -1)).reshape(-1, p, p)
    else:
        grams = np.array([q.T @ (q * row[:, None]) for row in weights])
    return np.linalg.solve(grams + _RIDGE * np.eye(p), ((weights * response) @ q)[:, :, None])[:, :, 0]


def _smallest(sizes: Array, count: int) -> Array:
    return np.asarray(sizes <= np.partition(sizes, count - 1, axis=-1)[..., count - 1 : count], dtype=float)


def _trimmed_start(q: Array, response: Array, distances: Array | None) -> Array:
    n, p = q.shape
    half = (n + p + 1) // 2
    central = [
        np.ones(n),
        _smallest(np.abs(response - np.median(response)), half),
        _smallest(sums_of_squares(q, axis=1), half),
    ]
    if distances is not None:
        central.append(_smallest(distances, half))
    count = min(_RANDOM_STARTS, int(_START_WORK / (n * p * p))) if p <= 25 else 0
    subsets = np.vstack([*central, _smallest(np.random.default_rng(0).random((count, n)), p + 1)])
    coefficients = _solve_many(q, response, subsets)
    for keep in (len(subsets), 10, 10, 10, 10, 3, 3, 3, 1):
        squares = (response - coefficients @ q.T) ** 2
        subsets = _smallest(squares, half)
        best = np.argsort(np.partition(squares, half - 1)[:, :half].sum(axis=1), kind="stable")[:keep]
        coefficients = _solve_many(q, response, subsets[best])
    return np.asarray(coefficients[0])


def _s_estimate(q: Array, response: Array, coefficients: Array) -> tuple[Array, float]:
    n, p = q.shape
    scale = float(np.sort(np.abs(response - q @ coefficients))[(n + p) // 2] / 0.6745)
    for _ in range(25 if p <= 50 else 6):
        residuals = response - q @ coefficients
        for _ in range(4):
            if scale <= 1e-100:
                return coefficients, 0.0
            loss = np.sum(1 - _biweight(residuals / scale, _S_TUNING) ** 1.5)
            scale *= float(np.sqrt(loss / ((n - p) / 2)))
        weights = _biweight(residuals / (scale or 1), _S_TUNING)
        coefficients = coefficients + _solve_many(q, residuals, weights[None])[0]
    return coefficients, scale


def _mm_estimate(
    q: Array, response: Array, coefficients: Array, scale: float
) -> tuple[Array, tuple[Array, bool]]:
    """Runs reweighted least squares on all rows. The matrix only steers the steps, so it may be rough."""
    for step in range(100):
        residuals = response - q @ coefficients
        weights = _biweight(residuals / scale, _MM_TUNING)
        if step < 2 or q.size * q.shape[1] < 1e7:
            low = np.flatnonzero(weights < (1.1 if q.size < 1e6 else 0.6))
            usual = np.delete(weights, low).mean() if len(low) < len(q) else 1.0
            matrix = usual * np.eye(q.shape[1])
            for rows in (low[block] for block in row_blocks(len(low), q.shape[1])):
                part = q[rows]
                matrix -= part.T @ (part * (usual - weights[rows])[:, None])
            gram = linalg.cho_factor(matrix + _RIDGE * np.eye(q.shape[1]))
        change = linalg.cho_solve(gram, q.T @ (weights * residuals))
        coefficients = coefficients + change
        if np.linalg.norm(change) < (1e-5 if q.size < 1e6 else 1e-2) * scale:
            break
    return coefficients, gram


def _continuous_predictors(design: Design, sample: Array) -> Matrix:
    """Takes one column for each source, so that a model's own powers do not make rows look remote."""
    chosen: dict[frozenset[str], Variable] = {}
    for variable in (variable for variable in design.variables.values() if not variable.is_factor):
        source = design.predictors.get(min(variable.sources, default=""), variable)
        x = variable if variable.is_vector else source
        if x.is_vector and np.unique(x.numbers(sample), return_counts=True)[1].max() < len(sample) / 2:
            chosen.setdefault(variable.sources, x)
    return Matrix(design.n, tuple(variable.numbers for variable in chosen.values()))


def _robust_distances(design: Design, sample: Array) -> tuple[Array | None, float]:
    """Returns distances by the reweighted minimum covariance determinant, and their cutoff."""
    columns = _continuous_predictors(design, sample)
    n = len(sample)
    k = len(columns.makers)
    if not k or n < 2 * k + 2:
        return None, np.nan
    x = columns.values(sample)
    middle = np.median(x, axis=0)
    spread = np.median(np.abs(x - middle), axis=0)
    z = (x - middle) / spread
    half = (n + k + 1) // 2
    starts = [_smallest(sums_of_squares(z, axis=1), half), np.ones(n)]
    if k <= 30:
        bounded = np.tanh(z)
        starts.append(_smallest(_squared_distances(bounded, np.ones(n))[0], half))
        starts.extend(_smallest(np.random.default_rng(0).random((min(40, 20_000 // (n * k)), n)), k + 1))
    ranked = sorted((_concentrate(z, start, half, 2) for start in starts), key=lambda found: found[1])
    refined = (_concentrate(z, _smallest(squares, half), half, 6) for squares, _ in ranked[:3])
    squares, _ = min(refined, key=lambda found: found[1])
    limit = stats.chi2.ppf(0.975, k)
    # The raw estimate is too tight in small samples, so rows rejoin it until nothing changes.
    inside = squares * stats.chi2.ppf(half / n if half < n else 0.5, k) <= limit * np.sort(squares)[half - 1]
    shrinkage = stats.chi2.cdf(limit, k + 2) / 0.975
    for _ in range(3):
        m = inside.sum()
        reach = k * (m + 1) / (m - k) * stats.f.ppf(0.975, k, m - k)
        inside |= _squared_distances(z, inside.astype(float))[0] * shrinkage <= reach
    centre, whitener = _centre_and_whitener(z, inside.astype(float))
    distances = np.empty(design.n)
    centre = middle + centre * spread
    whitener = whitener / spread[:, None]
    for rows in row_blocks(design.n, k):
        distances[rows] = sums_of_squares(whitener.T @ (columns.values(rows) - centre).T)
    return np.sqrt(distances * shrinkage), float(np.sqrt(limit))


def _centre_and_whitener(z: Array, subset: Array) -> tuple[Array, Array]:
    inside = z[subset > 0]
    centre = inside.mean(axis=0)
    matrix = (inside - centre).T @ (inside - centre) / len(inside)
    matrix += np.diag(1e-10 * np.diag(matrix) + 1e-12)
    return centre, linalg.lapack.dtrtri(np.linalg.cholesky(matrix).T)[0]


def _squared_distances(z: Array, subset: Array) -> tuple[Array, float]:
    centre, whitener = _centre_and_whitener(z, subset)
    return sums_of_squares((z - centre) @ whitener, axis=1), float(-np.log(np.diag(whitener)).sum())


def _concentrate(z: Array, subset: Array, half: int, steps: int) -> tuple[Array, float]:
    found = _squared_distances(z, subset)
    for _ in range(steps):
        found = _squared_distances(z, _smallest(found[0], half))
    return found
