"""The rows that an export puts between the names and the first case."""

import re
from collections.abc import Sequence

from regreport.reading.labelled import variable_labels

_IMPORT_ID = re.compile(r"""\{\s*['"]ImportId['"]""")
_RULE = re.compile(r"[-=–— ]*")
# Columns that Qualtrics and SurveyMonkey add themselves, and what they write below the names.
_SURVEY_WORDS = {"response id", "responseid", "start date", "recorded date", "open-ended response"}


def second_headers(names: Sequence[str], rows: Sequence[Sequence[str]]) -> tuple[int, dict[str, str]]:
    """Returns how many of these first rows are headers, and the questions that they give for the columns."""
    if not rows:
        return 0, {}
    marked = [any(map(_IMPORT_ID.match, row)) for row in rows[:2]]
    if marked[0] or all(map(_RULE.fullmatch, rows[0])):
        return 1, {}
    said = {cell.strip().casefold() for cell in rows[0]}
    monkey = "response" in said and names[0].casefold().replace("_", " ") == "respondent id"
    if not (any(marked) or said & _SURVEY_WORDS or monkey):
        return 0, {}
    questions = [pair for pair in zip(names, rows[0], strict=False) if not pair[1].endswith("Response")]
    return 1 + any(marked), variable_labels(questions)
