"""Remembers what each report was made from, so that a rerun can skip it. Losing this costs only time."""

import hashlib
import json
from pathlib import Path
from typing import Any

from regreport.batching.task import Result, Task
from regreport.options import changed_options
from regreport.reading.files import Content
from regreport.version import code_version
from regreport.writers.files import PARTIAL_SUFFIX, write_whole


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def fingerprint(task: Task) -> str:
    settings = task.settings
    options = changed_options(settings.options, settings.file_options)
    if (new_rows := options.get("predict")) is not None:
        options["predict"] = (_digest(new_rows.data), new_rows.path)
    if isinstance(task.data, Content):
        source: object = (_digest(task.data.data), task.data.path)
    else:
        source = (task.data.source, sorted(task.data.reserved))
    templates = sorted((name, _digest(content)) for name, content in settings.templates.items())
    look = (settings.paper, settings.brief, templates)
    return _digest(repr((task.name, source, settings.formula, options, look, code_version())).encode())


class Ledger:
    def __init__(self, out_dir: Path) -> None:
        self.out_dir = out_dir
        self.folder = out_dir / ".regreport"
        self.lock_file = self.folder / "lock"

    def own_outputs(self) -> set[Path]:
        """Returns the files that earlier runs wrote, so that a folder of data does not offer them as data."""
        stems = [record.stem for record in self.folder.glob("*.record")]
        names = [f"{stem}.{kind}" for stem in stems for kind in self._record(stem).get("files", ())]
        if stems:
            names += ["summary.csv", "index.html"]
        return {(self.out_dir / name).resolve() for name in names}

    def current_summary(self, stem: str, made_from: str, formats: tuple[str, ...]) -> dict[str, Any] | None:
        record = self._record(stem)
        if record.get("made_from") == made_from and all(self._intact(stem, kind, record) for kind in formats):
            return dict(record["summary"])
        return None

    def store(self, stem: str, made_from: str, result: Result) -> None:
        earlier = self._record(stem)
        files = {kind: _digest(content) for kind, content in result.files.items()}
        kept = {
            kind: digest if earlier["made_from"] == made_from else ""
            for kind, digest in earlier.get("files", {}).items()
        }
        record = {"made_from": made_from, "files": kept | files, "summary": result.summary}
        reports = {self.out_dir / f"{stem}.{kind}": content for kind, content in result.files.items()}
        write_whole({**reports, self.folder / f"{stem}.record": json.dumps(record).encode()})

    def sweep(self) -> None:
        """Removes what a killed run had not yet put in place."""
        for folder in (self.out_dir, self.folder):
            for leftover in folder.glob(f".*{PARTIAL_SUFFIX}"):
                leftover.unlink(missing_ok=True)

    def _record(self, stem: str) -> dict[str, Any]:
        try:
            record = json.loads((self.folder / f"{stem}.record").read_bytes())
        except (OSError, ValueError):
            return {}
        is_whole = isinstance(record, dict) and record.keys() >= {"made_from", "files", "summary"}
        return record if is_whole else {}

    def _intact(self, stem: str, kind: str, record: dict[str, Any]) -> bool:
        path = self.out_dir / f"{stem}.{kind}"
        return path.is_file() and _digest(path.read_bytes()) == record["files"].get(kind)
