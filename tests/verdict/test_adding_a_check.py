"""A new check takes one file, one line of the registry and its name in the schema."""

import json
import shutil

import jsonschema
import numpy as np

from tests.support import ROOT, command, sound

TOY = """
from regreport.verdict.checks.check import Account, Check
from regreport.verdict.status import reached


def examine(model):
    return float(model.fit.response.max())


def grade(largest, model):
    return reached(largest > 100)


def tell(largest, model, status):
    return Account(f"The largest response is {largest:.0f}.", "the response is huge", plots=("histogram",))


CHECK = Check("toy", "Toy", "the huge response", "assumptions", examine, grade, tell, plots=("histogram",))
"""


def test_a_toy_check_reaches_every_output(tmp_path):
    for folder in ("regreport", "templates"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    checks = tmp_path / "regreport/verdict/checks"
    (checks / "toy.py").write_text(TOY)
    registry = (checks / "__init__.py").read_text()
    (checks / "__init__.py").write_text(
        registry.replace('    "normality",\n', '    "normality",\n    "toy",\n')
    )
    schema = json.loads((ROOT / "regreport/report.schema.json").read_text())
    schema["$defs"]["check_name"]["enum"].append("toy")
    sound(150).assign(y=lambda d: np.exp(d.y / 2)).to_csv(tmp_path / "data.csv", index=False)

    outputs = ["-o", "out.json", "-o", "out.html"]
    ended = command("report", "y ~ .", "data.csv", *outputs, cwd=tmp_path, env={"PYTHONPATH": str(tmp_path)})

    report = json.loads((tmp_path / "out.json").read_text())
    jsonschema.validate(report, schema)
    toy = next(check for check in report["checks"] if check["name"] == "toy")
    assert report["plan"]["formula"].startswith("log(y)") and "toy" not in report["plan"]["remaining"]
    assert (toy["status"], toy["follows_from"], toy["command"]) == ("warn", "constant_variance", None)
    assert toy["summary"] in ended.stdout and "<h3>Toy</h3>" in (tmp_path / "out.html").read_text()
