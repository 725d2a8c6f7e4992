"""Measures the verdict's false-alarm and detection rates on simulated data, as Markdown tables."""

import argparse
import zlib
from collections import Counter

import numpy as np
from joblib import Parallel, delayed
from real_designs import REAL_FAULTY, REAL_SOUND
from scenarios import FAULTY, FAULTY_FAMILIES, HARMLESS, HARMLESS_FAMILIES, SOUND, SOUND_FAMILIES, predictors

import regreport


def outcomes(name, scenario, runs, seed):
    rng, tally, leads = np.random.default_rng([seed, zlib.crc32(name.encode())]), Counter(), Counter()
    for _ in range(runs // 10 if name.startswith("50,000") else 4 * runs if name in REAL_SOUND else runs):
        sample = scenario(rng)
        checks = regreport.diagnose(sample.formula, sample.data, **sample.options).to_dict()["checks"]
        lead, raised = checks[0], checks[0]["status"] in ("warn", "fail")
        named = {row for check in checks for row in check["rows"]}
        tally.update(runs=1, fail=lead["status"] == "fail", raised=raised)
        tally.update(cause=raised and lead["name"] in sample.cause)
        tally.update(rows=set(sample.rows) <= named and len(named) <= len(sample.rows) + 2)
        tally.update(has_rows=bool(sample.rows))
        if raised and lead["name"] not in sample.cause:
            leads[f"{lead['name']} {lead['status']}"] += 1
    return tally, leads


def noise_search(runs, seed):
    """Forward selection among 90 columns of noise on 100 rows."""
    rng, by_noise, by_f = np.random.default_rng(seed), 0, 0
    for _ in range(runs):
        found = regreport.diagnose(
            "y ~ .", predictors(rng, 100, 90).assign(y=rng.normal(size=100)), select="forward"
        ).to_dict()
        by_noise += found["selection"]["noise_p_value"] < 0.05
        by_f += (found["fit"]["f_p_value"] or 1) < 0.001
    print(
        f"\nSearches of noise: of {runs}, {by_f} have an overall p < 0.001, and {by_noise} a noise p < 0.05."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="datasets per scenario; a tenth at 50,000 rows")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="scenarios whose name or table's title contains this")
    parser.add_argument("--why", action="store_true", help="list the checks that led wrongly")
    options = parser.parse_args()
    alarms = {"fail": "Fails", "raised": "Fails or warns"}
    detection = {**alarms, "cause": "Right cause first", "rows": "Rows named"}
    for title, scenarios, columns in (
        ("Sound", SOUND | REAL_SOUND, alarms),
        ("Harmless or answered", HARMLESS, alarms),
        ("Faulty", FAULTY | REAL_FAULTY, detection),
        ("Other families, sound", SOUND_FAMILIES, alarms),
        ("Other families, harmless or answered", HARMLESS_FAMILIES, alarms),
        ("Other families, faulty", FAULTY_FAMILIES, detection),
    ):
        chosen = {name: scenario for name, scenario in scenarios.items() if options.only in f"{title} {name}"}
        if not chosen:
            continue
        results = Parallel(n_jobs=-1)(
            delayed(outcomes)(*item, options.runs, options.seed) for item in chosen.items()
        )
        print(f"\n| {title} | {' | '.join(columns.values())} |\n|---|{'--:|' * len(columns)}")
        for name, (tally, leads) in zip(chosen, results, strict=True):
            cells = [
                "" if key == "rows" and not tally["has_rows"] else f"{tally[key] / tally['runs']:.1%}"
                for key in columns
            ]
            print(f"| {name} | {' | '.join(cells)} |", *([dict(leads.most_common())] if options.why else []))
    if options.only in "noise":
        noise_search(2 * options.runs, options.seed)


if __name__ == "__main__":
    main()
