"""Names and phrases that several findings share."""

import re

from regreport.arrays import Array
from regreport.fitting.design import Design
from regreport.measures.questions import Question, Step
from regreport.words import listing, without_reference


def plain(name: str) -> str:
    """Returns a variable's name without the quoting and wrapping that a formula needs."""
    name = re.sub(r"^(?:factor|C|as\.factor)\(([^,()]+)(?:,.*)?\)$", r"\1", name.replace("`", ""))
    name = re.sub(r"^cbind\(([^,()]+),.*\)$", r"\1", name)
    return name[2:-1] if name.startswith("I(") and name.endswith(")") else name


def asked(question: Question) -> str:
    """Names what an estimate is of, as in "the slope of age"."""
    if not question.steps:
        return f"the coefficient of {question.topic}" if question.topic else "the mean"
    first, *others = (_changed(step) for step in question.steps)
    if others:
        return f"the interaction of {listing([first, *others])}"
    text = f"the {'slope' if question.steps[0].level is None else 'effect'} of {first}"
    return text if question.where is None else f"{text} at {question.where.input.name} {question.where.text}"


def _changed(step: Step) -> str:
    if step.level is None or step.levels == 2:
        return plain(step.input.axis)
    return f"{plain(step.input.name)} {step.level} against {step.against}"


def coefficient(design: Design, j: int) -> str:
    return without_reference(design.columns[j].label) if design.columns[j].term else "the mean"


def name_rows(design: Design, positions: Array, most: int = 3) -> str:
    """Names the first few of these rows, and counts the rest."""
    distinct = list({int(design.rows[i]): int(i) for i in positions}.values())
    shown = sorted(distinct if len(distinct) == most + 1 else distinct[:most])
    more = [f"{len(distinct) - len(shown):,} more"] if len(distinct) > len(shown) else []
    if all(design.label(i) == str(design.rows[i]) for i in shown):
        return ("row " if len(distinct) == 1 else "rows ") + listing([*design.rows[shown], *more], most)
    return listing([*map(design.mention, shown), *more], most)


def sentence(text: str) -> str:
    """Capitalises our own opening words, and leaves a user's name as it is."""
    ours = re.match(r"(rows?|the|a|an|very|neighbouring|without|with|in|one|some|most|chance) ", text)
    return text[0].upper() + text[1:] if ours else text
