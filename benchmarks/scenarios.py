"""Simulated models whose truth is known. Each takes a random generator and returns a Sample."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit

ROW_CHECKS = ("outliers", "influence")


@dataclass
class Sample:
    data: pd.DataFrame
    formula: str = "y ~ ."
    options: dict = field(default_factory=dict)
    cause: tuple = ()  # The checks that may lead; none for a model that should not fail.
    rows: tuple = ()


def predictors(rng, n, k=3, correlation=0.0):
    shared = np.sqrt(correlation) * rng.normal(size=(n, 1))
    values = shared + np.sqrt(1 - correlation) * rng.normal(size=(n, k))
    return pd.DataFrame(values, columns=[f"x{j}" for j in range(1, k + 1)])


def with_response(x, errors):
    return x.assign(y=20 + x.sum(axis=1) + errors)


def plain(rng, n, k, correlation=0.0):
    return Sample(with_response(predictors(rng, n, k, correlation), rng.normal(size=n)))


def lognormal_predictors(rng):
    return Sample(with_response(np.exp(predictors(rng, 80)), rng.normal(size=80)))


def groups(rng):
    data = pd.DataFrame({"a": rng.choice(list("pqr"), 90), "b": rng.choice(list("uv"), 90)})
    return Sample(data.assign(y=(data.a == "p") + 2.0 * (data.b == "u") + rng.normal(size=90)), "y ~ a + b")


def many_levels(rng):
    level = np.repeat(np.arange(20), 6)
    data = with_response(predictors(rng, 120, 2), rng.normal(size=20)[level] + rng.normal(size=120))
    return Sample(data.assign(g=[f"g{code}" for code in level]))


def cubic(rng):
    x = rng.uniform(10, 20, 100)
    return Sample(
        pd.DataFrame({"x": x, "y": 0.05 * (x - 14) ** 3 + rng.normal(size=100)}), "y ~ x + I(x^2) + I(x^3)"
    )


def right_weights(rng):
    w = rng.uniform(0.1, 5, 150)
    return Sample(
        with_response(predictors(rng, 150), rng.normal(size=150) / np.sqrt(w)).assign(w=w),
        options={"weights": "w"},
    )


def timed(rng):
    data = with_response(predictors(rng, 100).cumsum() / 3, rng.normal(size=100))
    return Sample(data.assign(t=np.arange(100)), options={"order_by": "t"})


def sorted_rows(rng):
    return Sample(with_response(predictors(rng, 150), 2 * rng.normal(size=150)).sort_values("y"))


def pairs(rng):
    subject, after = np.tile(np.arange(30), 2), np.repeat([0, 1], 30)
    y = rng.normal(size=30)[subject] + 0.5 * after + rng.normal(size=60)
    return Sample(pd.DataFrame({"subject": subject, "after": after, "y": y}), "y ~ factor(subject) + after")


def good_leverage(rng):
    x = predictors(rng, 100)
    x.loc[:4, "x1"] += 7
    return Sample(with_response(x, rng.normal(size=100)))


def harmless(rng, kind, n=50_000):
    x, e = predictors(rng, n), rng.normal(size=n)
    errors = {
        "curve": e + 0.04 * x.x1**2,
        "funnel": e * np.exp(0.05 * x.x2),
        "tails": rng.standard_t(6, n),
        "skew": rng.gamma(4, 0.5, n),
    }
    return Sample(with_response(x, errors[kind]))


def answered_funnel(rng):
    return Sample(funnel(rng).data, options={"cov_type": "HC3"})


def answered_serial(rng):
    return Sample(serial(rng).data, options={"order_by": "t", "cov_type": "HAC"})


def curve(rng, n, size):
    x = predictors(rng, n)
    return Sample(with_response(x, size * x.x2**2 + rng.normal(size=n)), cause=("linearity",))


def saturation(rng):
    x = np.exp(rng.normal(2, 0.8, 120))
    return Sample(pd.DataFrame({"x": x, "y": 3 * np.log(x) + rng.normal(size=120)}), cause=("linearity",))


def wave(rng):
    x = rng.uniform(0, 10, 150)
    return Sample(pd.DataFrame({"x": x, "y": x + np.sin(x) + rng.normal(size=150)}), cause=("linearity",))


def slopes_by_group(rng):
    x, group = predictors(rng, 150, 2), rng.integers(3, size=150)
    data = with_response(x, group * x.x1 + rng.normal(size=150)).assign(g=np.array(list("abc"))[group])
    return Sample(data, cause=("linearity",))


def multiplicative(rng):
    x = predictors(rng, 200, 2)
    y = np.exp(2 + 0.5 * x.x1 + 0.4 * x.x2 + 0.4 * rng.normal(size=200))
    return Sample(x.assign(y=y), cause=("linearity", "constant_variance"))


def funnel(rng):
    x = predictors(rng, 200)
    return Sample(with_response(x, np.exp(0.55 * x.x3) * rng.normal(size=200)), cause=("constant_variance",))


def proportional_spread(rng):
    x = rng.uniform(1, 10, 150)
    return Sample(
        pd.DataFrame({"x": x, "y": 5 + 2 * x + 0.5 * x * rng.normal(size=150)}), cause=("constant_variance",)
    )


def spread_by_group(rng):
    group = rng.integers(3, size=150)
    data = with_response(predictors(rng, 150, 2), np.array([1, 1, 3.5])[group] * rng.normal(size=150))
    return Sample(data.assign(g=np.array(list("abc"))[group]), cause=("constant_variance",))


def serial(rng):
    x = predictors(rng, 120).apply(lambda column: lfilter([1], [1, -0.6], column))
    data = with_response(x, lfilter([1], [1, -0.65], rng.normal(size=120))).assign(t=np.arange(120))
    return Sample(data.sample(frac=1, random_state=rng), options={"order_by": "t"}, cause=("independence",))


def small_noisy_group(rng):
    group = np.repeat(list("abc"), [40, 40, 10])
    y = np.where(group == "c", 4, 1) * rng.normal(size=90)
    return Sample(pd.DataFrame({"g": group, "y": y}), cause=("constant_variance",))


def seasons(rng):
    data = with_response(predictors(rng, 80, 2), np.tile([1.5, 0, -1.5, 0], 20) + rng.normal(size=80))
    return Sample(data.assign(t=np.arange(80)), options={"order_by": "t"}, cause=("independence",))


def undeclared_clusters(rng):
    site = np.repeat(np.arange(30), 10)
    errors = 2 * rng.normal(size=30)[site] + rng.normal(size=300)
    x = predictors(rng, 30, 1).iloc[site].reset_index(drop=True)
    return Sample(with_response(x, errors), cause=("independence",))


def skewed_errors(rng):
    return Sample(with_response(predictors(rng, 70), rng.exponential(2, 70)), cause=("normality",))


def typo(rng, n, size):
    errors = rng.normal(size=n)
    errors[6] = size
    return Sample(with_response(predictors(rng, n), errors), cause=ROW_CHECKS, rows=(7,))


def wrong_predictor(rng):
    data = with_response(predictors(rng, 60), rng.normal(size=60))
    data.loc[6, "x2"] = 15
    return Sample(data, cause=ROW_CHECKS, rows=(7,))


def masked(rng, n, size, with_factor=False):
    data = with_response(predictors(rng, n), rng.normal(size=n))
    data.loc[: size - 1, ["x1", "x2"]] = 5 + 0.3 * rng.normal(size=(size, 2))
    data.loc[: size - 1, "y"] = 18 + 0.5 * rng.normal(size=size)
    if with_factor:
        data["g"] = rng.choice(list("abcd"), n)
    return Sample(data, cause=ROW_CHECKS, rows=tuple(range(1, size + 1)))


def shifted_batch(rng):
    errors = rng.normal(size=150)
    errors[:15] += 8
    return Sample(with_response(predictors(rng, 150), errors), cause=ROW_CHECKS, rows=tuple(range(1, 16)))


def near_sum(rng):
    x = predictors(rng, 80, 4)
    x["x3"] = x.x1 + x.x2 + 0.08 * rng.normal(size=80)
    return Sample(with_response(x, rng.normal(size=80)), cause=("collinearity",))


def panel(rng, formula, cause=(), **options):
    """40 firms in 8 years. Each firm has its own level, and its x and its errors wander in time."""
    x, errors = (lfilter([1], [1, -0.6], rng.normal(size=(40, 8))) + rng.normal(size=(40, 1)) for _ in "xe")
    firm, year = np.indices(x.shape).reshape(2, -1)
    data = pd.DataFrame({"firm": [f"f{i}" for i in firm], "year": 2000 + year, "x": x.ravel()})
    return Sample(data.assign(y=20 + data.x + errors.ravel()), formula, options, cause)


def counts(rng):
    x = predictors(rng, 300, 2)
    return Sample(x.assign(y=rng.poisson(np.exp(0.7 * x.x1 + 0.3 * x.x2))), cause=("response",))


def floor(rng):
    x = predictors(rng, 300, 2)
    return Sample(x.assign(y=np.maximum(0.5 + x.x1 + x.x2 + rng.normal(size=300), 0)), cause=("response",))


SOUND = {
    "10 rows, 1 predictor": partial(plain, n=10, k=1),
    "15 rows, 3 predictors": partial(plain, n=15, k=3),
    "30 rows, 5 predictors": partial(plain, n=30, k=5),
    "100 rows, 3 predictors": partial(plain, n=100, k=3),
    "100 rows, 20 predictors": partial(plain, n=100, k=20),
    "200 rows, 6 predictors correlated 0.7": partial(plain, n=200, k=6, correlation=0.7),
    "2,000 rows, 5 predictors": partial(plain, n=2000, k=5),
    "Lognormal predictors": lognormal_predictors,
    "Two factors": groups,
    "A factor of 20 levels": many_levels,
    "30 pairs": pairs,
    "A cubic, modelled": cubic,
    "The right weights": right_weights,
    "Trending predictors, with --order-by": timed,
    "Rows sorted by the response": sorted_rows,
    "Five good leverage points": good_leverage,
    "A panel, absorbed and clustered": partial(panel, formula="y ~ x | firm + year", cluster="firm"),
    "A panel, with dummies and clustered": partial(panel, formula="y ~ x + firm", cluster="firm"),
}
HARMLESS = {
    "50,000 rows, slight curve": partial(harmless, kind="curve"),
    "50,000 rows, slight funnel": partial(harmless, kind="funnel"),
    "50,000 rows, t(6) errors": partial(harmless, kind="tails"),
    "50,000 rows, skewed errors": partial(harmless, kind="skew"),
    "A funnel, with HC3": answered_funnel,
    "Autocorrelation, with HAC": answered_serial,
}
FAULTY = {
    "A square, 50 rows": partial(curve, n=50, size=0.9),
    "A square, 1,000 rows": partial(curve, n=1000, size=0.3),
    "A logarithm": saturation,
    "A wave": wave,
    "Slopes that differ by group": slopes_by_group,
    "A multiplicative model": multiplicative,
    "A funnel": funnel,
    "Spread proportional to x": proportional_spread,
    "Spread that differs by group": spread_by_group,
    "A noisy group of 10 rows in 90": small_noisy_group,
    "Autocorrelation 0.65": serial,
    "A season": seasons,
    "Clusters that were not declared": undeclared_clusters,
    "A pooled panel": partial(panel, formula="y ~ x", cause=("independence",)),
    "Counts": counts,
    "A floor at zero": floor,
    "Exponential errors, 70 rows": skewed_errors,
    "A typo of 8 σ, 25 rows": partial(typo, n=25, size=8),
    "A typo of 10 σ, 500 rows": partial(typo, n=500, size=10),
    "A typo in a predictor": wrong_predictor,
    "5 masked rows in 40": partial(masked, n=40, size=5),
    "20 masked rows in 100": partial(masked, n=100, size=20),
    "10 masked rows in 120, with a factor": partial(masked, n=120, size=10, with_factor=True),
    "15 shifted rows in 150": shifted_batch,
    "A predictor that is nearly a sum": near_sum,
}


def events(rng, x, linear, cause=(), **options):
    """`linear` is added to the log odds that x1 and x2 give."""
    y = 0.6 * x.x1 - 0.4 * x.x2 + linear + rng.logistic(size=len(x)) > 0
    return Sample(x.assign(y=1 * y), options={"family": "binomial", **options}, cause=cause)


def logistic(rng, n, k=3, level=0.0):
    return events(rng, predictors(rng, n, k), level)


def bent_logistic(rng, n, size, cause=("linearity",)):
    x = predictors(rng, n)
    return events(rng, x, size * (x.x1**2 - 1), cause)


def logistic_product(rng):
    x = predictors(rng, 800).assign(x3=rng.integers(2, size=800))
    return events(rng, x, 1.2 * x.x1 * x.x3, ("linearity",))


def empty_level(rng):
    x = predictors(rng, 300, 2).assign(g=np.repeat(list("abc"), [140, 140, 20]))
    return events(rng, x, np.where(x.g == "c", -np.inf, 0), ("separation",))


def clinics(rng):
    clinic = np.repeat(np.arange(40), 25)
    x = predictors(rng, 1000).assign(x1=rng.normal(size=40)[clinic], clinic=clinic)
    sample = events(rng, x, 1.2 * rng.normal(size=40)[clinic], ("independence",))
    return Sample(sample.data, "y ~ x1 + x2 + x3", sample.options, sample.cause)


def mistyped_predictor(rng):
    sample = events(rng, predictors(rng, 300), 0)
    sample.data.loc[9, ["x1", "y"]] = 40, 0
    return Sample(sample.data, options=sample.options, cause=ROW_CHECKS, rows=(10,))


def trials(rng, spread=0.0, cause=()):
    x, sizes = predictors(rng, 40, 2), rng.integers(10, 60, 40)
    hits = rng.binomial(sizes, expit(0.6 * x.x1 - 0.4 * x.x2 + spread * rng.normal(size=40)))
    data = x.assign(hits=hits, misses=sizes - hits)
    return Sample(data, "cbind(hits, misses) ~ x1 + x2", {"family": "binomial"}, cause)


def counted(rng, n, level, theta=None, zeros=0.0, cause=(), family="poisson", **options):
    x = predictors(rng, n)
    means = np.exp(level + 0.6 * x.x1 - 0.4 * x.x2) * (1 if theta is None else rng.gamma(theta, 1 / theta, n))
    y = rng.poisson(means) * (rng.random(n) >= zeros)
    return Sample(x.assign(y=y), options={"family": family, **options}, cause=cause)


def mistyped_count(rng):
    sample = counted(rng, 100, 1.5)
    sample.data.loc[9, "y"] = 10 * (sample.data.y[9] + 5)
    return Sample(sample.data, options=sample.options, cause=ROW_CHECKS, rows=(10,))


def amounts(rng, shape):
    x = predictors(rng, 150)
    y = rng.gamma(shape, np.exp(0.6 * x.x1 - 0.4 * x.x2) / shape)
    return Sample(x.assign(y=y), options={"family": "gamma"})


SOUND_FAMILIES = {
    "Logistic, 60 rows": partial(logistic, n=60, k=2),
    "Logistic, 500 rows, 8 predictors": partial(logistic, n=500, k=8),
    "Logistic, 3,000 rows, 4% events": partial(logistic, n=3000, level=-3.5),
    "Successes out of trials": trials,
    "Poisson, a mean of 0.6": partial(counted, n=200, level=-0.7),
    "Poisson, 30 rows, a mean of 25": partial(counted, n=30, level=3),
    "Negative binomial": partial(counted, n=300, level=1.5, theta=1.5, family="negative_binomial"),
    "Gamma, shape 1": partial(amounts, shape=1),
    "Gamma, shape 10": partial(amounts, shape=10),
}
HARMLESS_FAMILIES = {
    "50,000 rows, slight overdispersion": partial(counted, n=50_000, level=0.5, theta=40),
    "50,000 rows, slight curve in the log odds": partial(bent_logistic, n=50_000, size=0.05, cause=()),
    "Overdispersion, with HC3": partial(counted, n=300, level=1.5, theta=1.5, cov_type="HC3"),
}
FAULTY_FAMILIES = {
    "A square in the log odds": partial(bent_logistic, n=600, size=0.6),
    "A product in the log odds": logistic_product,
    "A level without events": empty_level,
    "Events in clinics that were not declared": clinics,
    "A typo in a logistic model's predictor": mistyped_predictor,
    "Overdispersed trials": partial(trials, spread=0.7, cause=("dispersion",)),
    "Overdispersed counts": partial(counted, n=200, level=1.5, theta=1.5, cause=("dispersion",)),
    "30% extra zeros": partial(counted, n=400, level=1.5, zeros=0.3, cause=("dispersion",)),
    "A typo in a count": mistyped_count,
}
