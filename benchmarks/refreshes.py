"""Measures how often a default audit with a baseline is red as simulated data is refreshed."""

import argparse
import zlib

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

import regreport

ROWS = 1_000
MODELS = {
    "Linear": ("y ~ dose + age + arm + site", {}),
    "With a curve and a product": ("y ~ dose * arm + age + I(age^2) + site", {}),
    "Logistic": ("y ~ dose + age + arm + site", {"family": "binomial"}),
}


def patients(rng, model, rows=ROWS, dose=1.0):
    """`dose` scales the effect of dose, whose t is about 8 in 1,000 rows."""
    data = pd.DataFrame(
        {
            "dose": rng.uniform(0, 10, rows),
            "age": rng.normal(50, 10, rows),
            "arm": rng.choice(["control", "treated"], rows),
            "site": rng.choice(list("abcde"), rows),
        }
    )
    slope = 0.09 * dose * (1 + (data.arm == "treated") - 0.5 if "curve" in model else 1)
    signal = slope * (data.dose - 5) + 0.02 * (data.age - 50) + 0.3 * (data.arm == "treated")
    if "curve" in model:
        signal += 0.02 * (data.age - 50) ** 2
    return data.assign(
        y=rng.binomial(1, special.expit(2.2 * signal))
        if model == "Logistic"
        else signal + rng.normal(size=rows)
    )


def joined(*frames):
    return pd.concat(frames, ignore_index=True)


# Each takes the old data, and a function that draws new rows.
UNCHANGED = {
    "A new sample": lambda old, draw: draw(),
    "Half of the rows replaced": lambda old, draw: joined(old[ROWS // 2 :], draw(ROWS // 2)),
    "30% more rows": lambda old, draw: joined(old, draw(300)),
    "3% more rows": lambda old, draw: joined(old, draw(30)),
}
CHANGED = {
    "A new sample, with an effect gone": lambda old, draw: draw(dose=0),
    "30% more rows, without that effect": lambda old, draw: joined(old, draw(300, dose=0)),
    "10% more rows, with it reversed": lambda old, draw: joined(old, draw(100, dose=-1)),
    "10% more rows, in another unit": lambda old, draw: joined(old, draw(100).eval("dose = 1000 * dose")),
}


def share_red(model, name, runs, seed):
    rng, (formula, options) = (
        np.random.default_rng([seed, zlib.crc32((model + name).encode())]),
        MODELS[model],
    )
    red = 0
    for _ in range(runs):
        old = patients(rng, model)
        new = (UNCHANGED | CHANGED)[name](old, lambda *size, **how: patients(rng, model, *size, **how))
        baseline = regreport.diagnose(formula, old, **options)
        red += not regreport.diagnose(formula, new, **options).audit(baseline=baseline).passed
    return red / runs


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--runs", type=int, default=200, help="for an unchanged process; half as many otherwise"
    )
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for title, names, runs in (
        ("Unchanged", UNCHANGED, options.runs),
        ("Changed", CHANGED, options.runs // 2),
    ):
        print(f"\n| {title}: red in | {' | '.join(MODELS)} |\n|---|{'--:|' * len(MODELS)}")
        cells = (delayed(share_red)(model, name, runs, options.seed) for name in names for model in MODELS)
        for name, shares in zip(names, np.reshape(Parallel(n_jobs=-1)(cells), (len(names), -1)), strict=True):
            print(f"| {name} | {' | '.join(f'{share:.1%}' for share in shares)} |")


if __name__ == "__main__":
    main()
