"""Holds what an audit demands. Policies are a stored format: add keys, and never rename or remove one."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from regreport.exceptions import OptionError
from regreport.options import choose, is_number, require_known
from regreport.verdict.checks import TITLES

_SHARES = ("max_dropped_share", "min_r_squared")
_SIZES = ("min_rows", "max_vif", "max_cooks_d", "max_coefficient_shift")
_BASELINE_ITEMS = tuple(f"baseline {name}" for name in ("shift", "signs", "terms", "checks", "data", "fit"))


@dataclass(frozen=True)
class Policy:
    fail_on: str = "fail"
    ignore: tuple[str, ...] = ()
    min_rows: float | None = None
    max_dropped_share: float | None = None
    min_r_squared: float | None = None
    max_vif: float | None = None
    max_cooks_d: float | None = None
    signs: Mapping[str, str] = field(default_factory=dict)
    max_coefficient_shift: float | None = None
    accept: Mapping[str, str] = field(default_factory=dict)
    holds: tuple[str, ...] = ()
    clear: tuple[str, ...] = ()

    @classmethod
    def checked(cls, given: Any, fail_on: str | None = None) -> "Policy":
        """Makes a policy of the user's table. `fail_on` is the command line's, and overrides the table's."""
        if not isinstance(given, Mapping):
            raise OptionError("policy must be a table of limits, such as { max_vif = 10 }.")
        require_known(given, (key.name for key in fields(cls)), "policy key")
        values = {key: value for key, value in given.items() if value is not None}
        for key, value in values.items():
            if key in _SHARES and not (is_number(value) and 0 <= value <= 1):
                raise OptionError(f"{key} must be a number from 0 to 1, not {value!r}.")
            if key in _SIZES and not (is_number(value) and value >= 0):
                raise OptionError(f"{key} must be a number that is not negative, not {value!r}.")
        values["fail_on"] = choose("fail_on", fail_on or values.get("fail_on", "fail"), ("warn", "fail"))
        ignore = values.get("ignore", ())
        values["ignore"] = tuple(ignore) if isinstance(ignore, list | tuple | set) else (ignore,)
        require_known(values["ignore"], (*TITLES, *_BASELINE_ITEMS), "check")
        values["holds"], values["clear"] = _names(values, "holds"), _names(values, "clear")
        values["signs"] = _table(values, "signs", '{ poverty = "+" }')
        for name, sign in values["signs"].items():
            choose(f"The sign of {name}", sign, ("+", "-"))
        values["accept"] = _table(values, "accept", '{ "row label" = "the reason" }')
        return cls(**values)


def _names(values: Mapping[str, Any], key: str) -> tuple[str, ...]:
    given = values.get(key, ())
    names = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not all(isinstance(name, str) for name in names):
        raise OptionError(f'{key} must list terms or coefficients, as in ["poverty"], not {given!r}.')
    return names


def _table(values: Mapping[str, Any], key: str, example: str) -> dict[str, str]:
    table = values.get(key, {})
    if not isinstance(table, Mapping) or not all(
        isinstance(text, str) and text.strip() for text in table.values()
    ):
        raise OptionError(
            f"{key} must give a text for each name, as in {example}. "
            "Put a name with a dot or a space in quotes."
        )
    return {str(name): text for name, text in table.items()}


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise OptionError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise OptionError(f"{path} is not valid TOML in UTF-8: {error}.") from None
