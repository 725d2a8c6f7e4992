"""Features in drawn combinations. CONTRACT_DRAWS=300 makes a long run of it."""

import os

import numpy as np
import pandas as pd
import pytest
from scipy import special
from scipy.signal import lfilter

from tests.contract import hold_to_the_contract

FIRMS, YEARS = 14, 12
FAMILIES = ("binomial", "poisson", "negative_binomial", "gamma", "quasibinomial", "quasipoisson")
FAULTS = ("row", "groups", "funnel", "curve", "serial", "none")
TERMS = (
    "x",
    "x + I(x^2)",
    "poly(x, 2)",
    "ns(x, df=3)",
    "bs(x, knots=c(0), degree=2)",
    "scale(x)",
    "x * g",
    "cut(x, 3)",
)
TERMS_IN_TIME = ("x + lag(x)", "x + diff(x)")
CONTROLS = ("z", "log(z)", "g", "C(g, Sum)", "z + offset(0.1 * z)", "`odd name`", "I(z > 1)")
OPTIONS = (
    {"weights": "w"},
    {"frequencies": "times"},
    {"id": "label"},
    {"id": "number"},
    {"subset": "z < 6"},
    {"exclude": ["row 3"]},
    {"focus": ["x"]},
    {"alpha": 0.1},
    {"reduced": ["~ 1"]},
)
ERRORS = ({}, {}, {}, {"cov_type": "HC3"}, {"cluster": ["firm"]}, {"cluster": ["firm", "year"]})


def panel(rng, fault, family):
    n = FIRMS * YEARS
    firm, year = np.repeat(np.arange(FIRMS), YEARS), np.tile(np.arange(2000, 2000 + YEARS), FIRMS)
    x = 0.7 * (rng.normal(size=n) + rng.normal(size=FIRMS)[firm])
    z, noise = rng.lognormal(sigma=0.6, size=n), rng.normal(size=n)
    signal = x + 0.2 * z
    if fault == "groups":
        signal += 1.5 * rng.normal(size=FIRMS)[firm]
    elif fault == "curve":
        signal += 0.5 * x**2
    elif fault == "funnel":
        noise *= np.exp(0.8 * x)
    elif fault == "serial":
        noise = lfilter([1], [1, -0.8], noise)
    y = response(rng, family, signal, noise)
    if fault == "row":
        x[40] = -9
    columns = {"y": y, "x": x, "z": z, "g": rng.choice(list("abc"), n), "firm": [f"f{i}" for i in firm]}
    columns |= {"year": year, "w": rng.uniform(0.5, 2, n), "times": rng.integers(1, 3, n)}
    columns |= {"label": [f"case {i}" for i in range(n)], "number": rng.integers(1, 60, n)}
    data = pd.DataFrame(columns | {"odd name": rng.normal(size=n)})
    data.loc[[7, 90], "z"] = np.nan
    return data


def response(rng, family, signal, noise):
    if family == "gaussian":
        return 10 + signal + noise
    if family.endswith("binomial") and not family.startswith("negative"):
        return rng.binomial(1, special.expit(signal - 0.3))
    mean = np.exp(1 + 0.4 * signal)
    if family == "gamma":
        return rng.gamma(5, mean / 5)
    return rng.poisson(mean if family == "poisson" else mean * rng.gamma(3, 1 / 3, len(mean)))


def drawn(seed):
    """Every other model is least squares, and the rest go through the families."""
    rng = np.random.default_rng(seed)

    def pick(choices):
        return choices[rng.integers(len(choices))]

    family = FAMILIES[seed // 2 % len(FAMILIES)] if seed % 2 else "gaussian"
    options = {**pick(OPTIONS), **pick(OPTIONS), **pick(ERRORS)}
    term, absorbed = pick(TERMS), ""
    if family != "gaussian":
        options["family"] = family
        options.pop("weights", None)
    elif rng.random() < 0.3:
        absorbed = pick((" | firm", " | firm + year"))
        options.pop("reduced", None)
    if "frequencies" in options:
        options.pop("weights", None)
    elif rng.random() < 0.3:
        term = pick(TERMS_IN_TIME)
        options |= {"order_by": "year", "unit": "firm"}
    data = panel(rng, FAULTS[seed // 2 % len(FAULTS)], family)
    return f"y ~ {term} + {pick(CONTROLS)}{absorbed}", data, options


@pytest.mark.parametrize("seed", range(int(os.environ.get("CONTRACT_DRAWS", 12))))
def test_every_output_is_made_and_every_command_gives_what_was_quoted(seed, tmp_path):
    formula, data, options = drawn(seed)
    data.to_csv(path := tmp_path / "my data.csv", index=False)
    kinds = ("html", "md", "csv", "parquet", *(["pdf"] if seed % 6 < 2 and seed % 12 < 6 else []))
    hold_to_the_contract(formula, path, options, tmp_path, kinds)


def test_the_contract_sees_each_kind_of_promise(tmp_path):
    kept = set()
    for fault in ("row", "groups", "funnel"):
        panel(np.random.default_rng(0), fault, "gaussian").to_csv(path := tmp_path / "data.csv", index=False)
        kept |= hold_to_the_contract("y ~ x + z", path, {}, tmp_path, kinds=())
    assert kept >= {"plan", "rows", "clusters", "HC3"}
