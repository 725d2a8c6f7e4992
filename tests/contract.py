"""What every report promises: each output can be made, and each printed command gives the quoted numbers."""

import json
import re
import shlex

import jsonschema
import numpy as np

import regreport
from regreport.words import fixed, number, percent
from tests.support import ROOT, call, raised, result

SCHEMA = json.loads((ROOT / "regreport/report.schema.json").read_text())
NUMBER = r"−?[\d,]+(?:\.\d+)?(?:e[−+-]?\d+)?"


def flags(options):
    for name, value in options.items():
        for each in value if isinstance(value, list) else [value]:
            yield from (f"--{name.replace('_', '-')}", each)


def hold_to_the_contract(formula, path, options, folder, kinds=("html", "md", "csv")):
    """Returns the promises that there were to keep."""
    outputs = [folder / f"out.{kind}" for kind in ("json", *kinds)]
    ended = call("report", formula, path, *flags(options), *flags({"output": outputs}))
    assert ended.returncode == 0, ended.stderr
    assert all(output.stat().st_size for output in outputs)
    written = json.loads(outputs[0].read_text())
    jsonschema.validate(written, SCHEMA)
    assert not re.search(r"\b(nan|None|inf)\b", ended.stdout), ended.stdout

    report = regreport.diagnose(formula, path, **options)
    assert report.to_dict()["effects"] == written["effects"]
    assert all(report.figure(name).axes for name in report.figure_names)
    assert all(len(report.table(name).columns) for name in report.table_names)

    def again(**changes):
        return result(formula, path, **{**options, **changes})

    kept = set(_refits_are_as_told(written, folder))
    for check in written["checks"]:
        if check["name"] in raised(written):
            kept |= {*_rows_are_as_told(check, written, options, again)}
            kept |= {*_errors_are_as_told(check, written, again)}
    return kept


def _refits_are_as_told(report, folder):
    """Each is what its command gives, and the plan is one of them."""
    for refit in report["refits"]:
        ended = call(*shlex.split(refit["command"])[1:], "-o", folder / "refit.json")
        assert ended.returncode == 0, (refit["command"], ended.stderr)
        after = json.loads((folder / "refit.json").read_text())
        assert (after["verdict"]["status"], set(raised(after))) == (refit["status"], set(refit["remaining"]))
        assert set(refit["clears"]) == set(raised(report)) - set(raised(after))
        for key in ("estimate", "std_error"):
            told, own = (
                [e[key] for effect in each["effects"] for e in effect["estimates"]] for each in (refit, after)
            )
            np.testing.assert_allclose(np.array(told, float), np.array(own, float), rtol=1e-9)
    if (plan := report["plan"]) is not None:
        assert any(
            all(plan[key] == refit[key] for key in ("command", "status", "remaining"))
            for refit in report["refits"]
        )
        yield "plan"


def _of_effects(report, key):
    """Where no effect can be estimated, the checks speak of the coefficients."""
    values = [estimate[key] for effect in report["effects"] for estimate in effect["estimates"]]
    if all(value is None for value in values):
        values = [coefficient[key] for coefficient in report["coefficients"]]
    return np.array(values, dtype=float)


def _rows_are_as_told(check, report, options, again):
    advised = re.search(r"\((--exclude .*)\)", check["advice"] or "")
    if advised is None:
        return
    after = again(exclude=[*options.get("exclude", []), *shlex.split(advised[1])[1::2]])
    if "frequencies" not in options:
        assert after["model"]["n"] == report["model"]["n"] - len(check["rows"])
    quoted = re.search(rf"Without (?:it|them), (.*?) goes from {NUMBER} to ({NUMBER})", check["summary"])
    if quoted is not None:
        key = "std_error" if quoted[1].startswith("the standard error") else "estimate"
        assert quoted[2].rstrip(",") in map(number, _of_effects(after, key)), check["summary"]
        yield "rows"


def _errors_are_as_told(check, report, again):
    def ratios(**changes):
        return _of_effects(again(**changes), "std_error") / _of_effects(report, "std_error")

    summary = check["summary"]
    if quoted := re.search(
        r"(?:same|each) (\S+(?: and \S+)?) .*Clustered\b.* is ([\d.]+) times as large", summary
    ):
        declared = [each["name"] for each in report["clusters"]]
        found = quoted[1].replace(" and ", ":")
        ways = [[found], *([name, found] for name in declared)]
        assert quoted[2] in [fixed(np.nanmax(ratios(cluster=way, cov_type=None)), 1) for way in ways], summary
        yield "clusters"
    if quoted := re.search(r"order of (\S+).*Allowing for it, .* is ([\d.]+) times as large", summary):
        assert quoted[2] == fixed(np.nanmax(ratios(cov_type="HAC", cluster=None, order_by=quoted[1])), 1), (
            summary
        )
        yield "HAC"
    if "Standard errors that allow for it are" in summary:
        robust = ratios(cov_type="HC3")
        true = {"larger": percent(np.nanmax(robust) - 1), "smaller": percent(1 - np.nanmin(robust))}
        assert all(size == true[way] for size, way in re.findall(r"(\S+%) (larger|smaller)", summary))
        yield "HC3"
