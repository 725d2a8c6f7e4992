"""Recognises a formula that the shell has split into words."""

import os
from collections.abc import Sequence

from regreport.exceptions import OptionError
from regreport.invocation import quoted

_OPERATORS = ("~", "+", "*", ":", "/", "^")


def refuse_split_formula(arguments: Sequence[str]) -> None:
    if len(arguments) < 3 or arguments[1].startswith("-") or " " in arguments[1]:
        return
    command, formula, *rest = arguments
    # A lone ~ arrives as the home folder.
    if "~" not in formula and (rest[0] == os.path.expanduser("~") or rest[0].startswith("~")):
        formula += " " + (rest[0] if rest[0].startswith("~") else "~")
        del rest[0]
    while rest and (formula.endswith((*_OPERATORS, " -")) or rest[0] in _OPERATORS or rest[:2] == ["-", "1"]):
        formula += " " + rest.pop(0)
    if "~" in formula and formula != arguments[1]:
        line = " ".join(map(quoted, ["regreport", command, formula, *rest]))
        raise OptionError(f"The shell split the formula into words. Put it in quotes: {line}")
