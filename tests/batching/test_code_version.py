import runpy
import shutil

from regreport.version import code_version
from tests.support import ROOT, call, sound


def test_it_follows_the_code_and_the_templates_wherever_they_lie(tmp_path):
    package = shutil.copytree(
        ROOT / "regreport", tmp_path / "regreport", ignore=shutil.ignore_patterns("*.pyc")
    )
    shutil.copytree(ROOT / "templates", package / "templates")

    def version():
        return runpy.run_path(package / "version.py")["code_version"]()

    seen = [version()]
    assert seen == [code_version()]
    for name in ("words.py", "templates/report.css"):
        (package / name).write_bytes((package / name).read_bytes() + b"\n")
        seen.append(version())
    assert len(set(seen)) == 3


def test_a_rerun_with_other_code_redoes_its_reports(tmp_path, monkeypatch):
    sound().to_csv(tmp_path / "d.csv", index=False)
    arguments = ["batch", "y ~ x1", tmp_path / "d.csv", "--out-dir", tmp_path / "out", "--format", "json"]
    assert call(*arguments).returncode == 0
    assert "1 up to date" in call(*arguments).stdout
    monkeypatch.setattr("regreport.batching.ledger.code_version", lambda: "0.2.0+other")
    again = call(*arguments)
    assert again.returncode == 0 and "1 up to date" not in again.stdout
