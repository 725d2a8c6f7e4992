import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import regreport
from regreport.batching.local import run_locally
from regreport.writers.names import distinct_stems
from tests.support import EXAMPLES, call, lstsq, sound, with_groups


def write_datasets(folder, count):
    folder.mkdir(exist_ok=True)
    for seed in range(count):
        sound(40, 1, seed).to_csv(folder / f"d{seed}.csv", index=False)
    return folder


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_files_folders_globs_and_bad_datasets(tmp_path):
    first, second, out = (
        write_datasets(tmp_path / "a", 2),
        write_datasets(tmp_path / "b", 1),
        tmp_path / "out",
    )
    (first / "broken.csv").write_text("x1,y\n1,2\n1o,3\n")
    sound(40, 1).assign(y=lambda d: d.y + 3 * d.x1**2).to_csv(first / "curved.csv", index=False)
    done = call(
        "batch",
        "y ~ x1",
        first,
        second / "*.csv",
        first / "d1.csv",
        tmp_path / "none*",
        "--out-dir",
        out,
        "--format",
        "json",
    )
    assert (
        done.returncode == 2
        and "broken.csv: Column 'x1', row 2" in done.stderr
        and "No file matches" in done.stderr
    )
    summary = pd.read_csv(out / "summary.csv")
    assert summary.status[:3].tolist() == ["error", "error", "fail"] and summary.dataset[2] == "curved.csv"
    assert (
        sorted(summary.report.dropna()) == sorted(path.name for path in out.glob("*.json"))
        and len(summary) == 6
    )
    index = (out / "index.html").read_text()
    assert "1o" in index and 'href="curved.json"' in index and 'data-plot="x1"' in index


def test_groups_default_to_pdf_and_keep_their_rows(tmp_path):
    data = with_groups(sound(24, 1), ["../up", "index"])
    summary = regreport.batch("y ~ .", data, tmp_path / "out", by="g").set_index("dataset")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    for name, rows in data.groupby("g"):
        assert (tmp_path / "out" / summary.report[name]).read_bytes().startswith(b"%PDF")
        assert summary["estimate:x1"][name] == pytest.approx(lstsq(rows, ["x1"])[0][1])


def test_the_grunfeld_example(tmp_path):
    arguments = [
        "invest ~ value + capital",
        EXAMPLES / "data/grunfeld.csv",
        "--by",
        "firm",
        "--id",
        "year",
        "--order-by",
        "year",
    ]
    assert call("batch", *arguments, "--out-dir", tmp_path, "--format", "md").returncode == 0
    assert (
        pd.read_csv(tmp_path / "summary.csv").n.tolist() == [20] * 11 and (tmp_path / "US_Steel.md").exists()
    )


def test_names_are_safe_and_distinct():
    names = [
        "../up",
        "up",
        "A/b",
        "a_b",
        "a\\b",
        "index",
        "Summary",
        "CON",
        "nul.x",
        "",
        ".",
        "é",
        "e\u0301",
        "x" * 400,
        "x" * 401,
        "plain",
    ]
    stems = distinct_stems(names, names)
    assert (
        len({stem.casefold() for stem in stems} - {"index", "summary", "con"}) == len(names)
        and stems[-1] == "plain"
    )
    assert all(
        Path(stem).name == stem and stem[0] != "." and "\\" not in stem and len(stem.encode()) < 200
        for stem in stems
    )


def test_a_rerun_redoes_only_what_changed(tmp_path):
    data, templates = write_datasets(tmp_path / "data", 3), tmp_path / "style"
    templates.mkdir()

    def redone(**options):
        before = {path.name: path.stat().st_ino for path in data.glob("*.json")}
        summary = regreport.batch(
            "y ~ x1", data, data, formats="json", jobs=1, templates=templates, **options
        )
        assert summary.n.tolist() == [40] * 3
        return sorted(
            path.stem for path in data.glob("*.json") if path.stat().st_ino != before.get(path.name)
        )

    assert len(redone()) == 3 and redone() == []
    sound(40, 1, 9).to_csv(data / "d0.csv", index=False)
    (data / "d2.json").write_text("{}")
    assert redone() == ["d0", "d2"]
    (templates / "custom.css").write_text("h1 { color: red }")
    assert [len(redone(**options)) for options in ({}, {"alpha": 0.01}, {"alpha": 0.01, "force": True})] == [
        3,
        3,
        3,
    ]


class Fatal:
    """Kills the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_worker_that_dies_costs_only_its_dataset():
    from regreport.batching.task import Settings, Task
    from regreport.options import split_options
    from regreport.reading.files import Content

    settings = Settings("y ~ x1", *split_options({}), ("json",), "a4", {})
    good = Content(sound().to_csv(index=False).encode(), "good.csv")
    results = dict(run_locally(enumerate(Task("t", data, settings) for data in (good, Fatal(), good)), 2))
    assert [results[i].error is None for i in range(3)] == [True, False, True] and "died" in results[1].error


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_batch_leaves_whole_reports_and_no_workers(stop, tmp_path):
    arguments = [
        "batch",
        "y ~ x1",
        write_datasets(tmp_path / "data", 300),
        "--out-dir",
        tmp_path / "out",
        "--format",
        "json",
        "--jobs",
        "1",
    ]
    process = subprocess.Popen(
        [sys.executable, "-m", "regreport", *arguments],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    wait_for(lambda: list(tmp_path.glob("out/*.json")))
    workers = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(stop)
    errors = process.communicate()[1]
    assert process.returncode in (130, -9) and (stop == signal.SIGKILL or "Traceback" not in errors)
    assert {json.loads(path.read_text())["model"]["n"] for path in tmp_path.glob("out/*.json")} == {40}
    wait_for(lambda: not any(worker.is_running() and worker.status() != "zombie" for worker in workers))


def test_a_cluster_that_loses_a_worker_gives_the_local_reports(tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    write_datasets(tmp_path / "data", 24)
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "n_workers": 2,
        "threads_per_worker": 1,
    }
    with LocalCluster(**settings) as cluster, Client(cluster, set_as_default=False) as client:
        victim, written_by_then = next(iter(client.run(os.getpid).values())), []
        monkeypatch.chdir(tmp_path)  # The workers stay elsewhere, so the relative paths mean nothing to them.

        def kill():
            wait_for(lambda: list(tmp_path.glob("remote/*.json")))
            os.kill(victim, signal.SIGKILL)
            written_by_then.append(len(list(tmp_path.glob("remote/*.json"))))

        threading.Thread(target=kill, daemon=True).start()
        remote = regreport.batch(
            "y ~ x1", "data", "remote", formats=["json", "md"], scheduler=cluster.scheduler_address
        )
    pd.testing.assert_frame_equal(remote, regreport.batch("y ~ x1", "data", "local", formats=["json", "md"]))
    assert written_by_then[0] < 24 and remote.error.isna().all()
    for path in Path("local").glob("[!.]*"):
        assert path.read_bytes() == Path("remote", path.name).read_bytes()


def test_coefficients_against_another_reference_level_are_kept_apart(tmp_path):
    data = with_groups(sound(90, 1)).assign(site=np.repeat(list("pqr"), 30)).query("site != 'r' or g != 'a'")
    summary = regreport.batch("y ~ x1 + g", data, tmp_path, by="site", formats="md", jobs=1)
    known = summary.set_index("dataset").sort_index().notna()
    assert known["estimate:x1"].all() and known["estimate:g[T.c]"].tolist() == [True, True, False]
    assert known["estimate:g[T.c] against b"].tolist() == [False, False, True]


def test_rows_are_chosen_in_the_whole_file_before_it_is_split(tmp_path):
    data = with_groups(sound(90))
    options = {"formats": "json", "by": "g", "jobs": 1}
    summary = regreport.batch("y ~ x1", data, tmp_path, exclude=[2], subset='g != "c"', **options)
    assert sorted(summary.n) == [29, 30]
    with pytest.raises(regreport.RegreportError, match="91 matches no row"):
        regreport.batch("y ~ x1", data, tmp_path, exclude=[91], **options)


def test_a_brief_batch_gives_each_datasets_conclusions(tmp_path):
    data, out = write_datasets(tmp_path / "data", 2), tmp_path / "out"
    summary = regreport.batch("y ~ x1", data, out, formats="html", brief=True, jobs=1)
    assert (
        list(summary["conclusion:x1"]) == ["holds", "holds"] and "holds" in (out / "index.html").read_text()
    )
    assert (out / "d0.html").read_text().count("<figure") <= 6
