"""Finds the terms and coefficients that a user names, in any spelling that a formula allows."""

from regreport.exceptions import OptionError, RegreportError
from regreport.fitting.design import Design, Term
from regreport.formula.syntax import parse_expression, unparse, walk
from regreport.options import ModelOptions, listed
from regreport.words import suggestion


def find_term(design: Design, name: str, option: str) -> Term:
    found = _terms_named(design, name)
    if len(found) != 1:
        hint = suggestion(name, (term.name for term in found or design.terms), "terms")
        raise OptionError(f"{option} names {name!r}, which is no one term of the model. {hint}")
    return found[0]


def focus_columns(design: Design, options: ModelOptions, strict: bool = True) -> list[int]:
    """Returns the coefficients that conclusions are drawn from. `strict` refuses a name that fits none."""
    columns: set[int] = set()
    for name in listed(options.focus):
        found = [j for j, column in enumerate(design.columns) if _canonical(column.name) == _canonical(name)]
        found = found or [j for term in _terms_named(design, name) for j in term.columns]
        if not found and strict:
            known = [*(term.name for term in design.terms), *(column.name for column in design.columns)]
            hint = suggestion(name, known, "names")
            if name in design.absorbed:
                hint = "An absorbed factor has no coefficients."
            raise OptionError(f"--focus names {name!r}, which is no term or coefficient of the model. {hint}")
        columns.update(found)
    return sorted(columns) or design.columns_of_interest or [0]


def names_a_term(design: Design, name: str) -> bool:
    return bool(_terms_named(design, name))


def _terms_named(design: Design, name: str) -> list[Term]:
    """Returns the term of that name, or else the main effects that are made from it, as log(x) is from x."""
    wanted = {_canonical(part) for part in name.split(":")}
    exact = [
        term
        for term in design.terms
        if {_canonical(v) for v in term.variables} in (wanted, {_canonical(name)})
    ]
    return exact or [
        t for t in design.terms if len(t.variables) == 1 and _canonical(name) in _subexpressions(t.name)
    ]


def _subexpressions(name: str) -> set[str]:
    try:
        return {_canonical(unparse(node)) for node in walk(parse_expression(name))}
    except RegreportError:  # Fitted results may hold any Python.
        return set()


def _canonical(name: str) -> str:
    return name.replace(" ", "").replace("`", "").replace("**", "^").replace("np.", "")
