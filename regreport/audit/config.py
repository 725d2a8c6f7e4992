"""Reads regreport.toml and [tool.regreport]. They are stored: add keys, and never rename or remove one."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from regreport.audit.policy import Policy, read_toml
from regreport.exceptions import OptionError
from regreport.options import FILE_KEYS, MODEL_KEYS, require_known

_OWN_KEYS = ("name", "formula", "data", "baseline", "policy")
_PATH_KEYS = ("data", "baseline", "predict")


@dataclass(frozen=True)
class AuditJob:
    name: str
    formula: str
    data: str
    options: Mapping[str, Any]
    policy: Policy
    baseline: str | None


@dataclass(frozen=True)
class Entry:
    """Holds one [[model]]. It is checked only when it runs, so that a slip in it does not stop the others."""

    name: str
    table: Mapping[str, Any]
    folder: Path

    @property
    def inputs(self) -> list[Path]:
        return [path for key in ("data", "predict") if (path := self._path(key))]

    @property
    def baseline(self) -> Path | None:
        return self._path("baseline")

    def _path(self, key: str) -> Path | None:
        return self.folder / name if isinstance(name := self.table.get(key), str) else None

    def job(self, fail_on: str | None) -> AuditJob:
        if astray := [key.name for key in fields(Policy) if key.name in self.table]:
            raise OptionError(f"{astray[0]} is a policy key. Put it under the model's [model.policy].")
        require_known(self.table, (*_OWN_KEYS, *MODEL_KEYS, *FILE_KEYS), "key")
        for key in ("name", "formula", *_PATH_KEYS):
            if not isinstance(self.table.get(key, None if key in ("formula", "data") else ""), str):
                raise OptionError(f'The model needs {key} as text, as in {key} = "...".')
        values = {
            key: str(self.folder / value) if key in _PATH_KEYS else value for key, value in self.table.items()
        }
        options = {key: value for key, value in values.items() if key not in _OWN_KEYS}
        return AuditJob(
            self.name,
            values["formula"],
            values["data"],
            options,
            Policy.checked(values.get("policy", {}), fail_on),
            values.get("baseline"),
        )


def find_config() -> Path:
    if (own := Path("regreport.toml")).is_file():
        return own
    if (shared := Path("pyproject.toml")).is_file() and _section(read_toml(shared)) is not None:
        return shared
    raise OptionError(
        "There is no regreport.toml here, and no [tool.regreport] in a pyproject.toml. "
        "Give a formula and a data file, or name a file with --config."
    )


def _section(content: Mapping[str, Any]) -> Any:
    tool = content.get("tool")
    return tool.get("regreport") if isinstance(tool, Mapping) else None


def read_config(path: Path) -> list[Entry]:
    content = read_toml(path)
    section = _section(content)
    content = section if isinstance(section, dict) else {} if path.name == "pyproject.toml" else content
    require_known(content, ("model",), "key")
    models = content.get("model")
    if not isinstance(models, list) or not models or not all(isinstance(model, dict) for model in models):
        header = "[[tool.regreport.model]]" if path.name == "pyproject.toml" else "[[model]]"
        raise OptionError(f"{path} has no models. Start each with {header}, and give it a formula and data.")
    names = [str(model.get("name", f"model-{position}")) for position, model in enumerate(models, 1)]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise OptionError(f"{path} has two models named {repeated!r}. Give each its own name.")
    return [Entry(name, model, path.parent) for name, model in zip(names, models, strict=True)]
