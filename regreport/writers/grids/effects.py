"""The table of every estimate of the effects in focus."""

import numpy as np

from regreport.analysis import Analysis
from regreport.formula.parts import logged
from regreport.measures.questions import Question
from regreport.verdict.phrases import plain
from regreport.verdict.wording.units import short_value
from regreport.words import listing, near_one, p_value, percent, shorten
from regreport.writers.grids.grid import MOST_LINES, Grid, decimals, even_digits, left_out, numbers, texts

_MOST_CONFOUNDED = 4


def estimates(analysis: Analysis) -> Grid | None:
    ranges = {answer: ends for told in analysis.effects for answer, ends in told.ranges.items()}
    answers = list(ranges)
    if not answers:
        return None
    main_first = sorted(answers, key=lambda answer: answer.question.where is not None)[:MOST_LINES]
    shown = [answer for answer in answers if answer in main_first]
    digits = even_digits(value for answer in shown for value in (answer.estimate, answer.std_error))
    columns = [
        texts("", (shorten(plain(answer.question.topic), 30) for answer in shown)),
        texts("", (shorten(_asked(answer.question), 48) for answer in shown)),
        numbers("Estimate", (answer.estimate for answer in shown), digits),
        numbers("Std. error", (answer.std_error for answer in shown), digits),
        numbers("Lower", (answer.ci_low for answer in shown), digits),
        numbers("Upper", (answer.ci_high for answer in shown), digits),
        numbers("p", (answer.p_value for answer in shown), p_value),
        numbers("Refits, from", (ranges[answer][0] for answer in shown), digits),
        numbers("to", (ranges[answer][1] for answer in shown), digits),
    ]
    if ratio := analysis.family.ratio:
        columns.insert(7, numbers(ratio.capitalize(), (answer.ratio.value for answer in shown), near_one))
    is_chance = analysis.effects[0].effect.scale.is_a_chance
    notes = [
        left_out(len(shown), len(answers), "estimates"),
        "In chance from 0 to 1, " if is_chance else f"In units of {plain(analysis.design.response)}, ",
        f"with {percent(1 - analysis.options.alpha)} intervals. ",
        "A slope is for one unit, and averaged over the rows. ",
    ]
    if analysis.modelled:
        notes.append(
            "Errors are the delta method's. Page one calls an effect clear by the joint test of its "
            "coefficients. "
        )
    if any(answer.question.levels > 2 for answer in shown):
        notes.append("Among three or more levels, p and the interval are Tukey's. ")
    return Grid("Every estimate", columns, "".join(notes) + _confounders(analysis))


def means(analysis: Analysis) -> Grid | None:
    lines = [(name, mean) for name, own in analysis.means.items() for mean in own]
    if not lines:
        return None
    names, shown = zip(*lines[:MOST_LINES], strict=True)
    title, unit = ("Chance, %", 100) if analysis.effects[0].effect.scale.is_a_chance else ("Mean", 1)
    digits = even_digits(unit * value for mean in shown for value in (mean.estimate, mean.ci_high))
    has_trials = analysis.design.outcomes.has_binomial_trials
    columns = [
        texts("", (shorten(plain(name), 30) for name in names)),
        texts("Level", (shorten(mean.level, 40) for mean in shown)),
        numbers("Trials" if has_trials else "Rows", (mean.n for mean in shown), decimals(0)),
        numbers(title, (unit * mean.estimate for mean in shown), digits),
        numbers("Lower", (unit * mean.ci_low for mean in shown), digits),
        numbers("Upper", (unit * mean.ci_high for mean in shown), digits),
    ]
    if np.isfinite(shown[0].events):
        columns.insert(3, numbers("Events", (mean.events for mean in shown), decimals(0)))
    note = (
        f"{left_out(len(shown), len(lines), 'levels')}The mean {analysis.effects[0].response} that the model "
        f"predicts with every row at that level, and its {percent(1 - analysis.options.alpha)} interval."
    )
    if logged(analysis.design.response):
        note += f" It is on the scale of {plain(analysis.design.response)}."
    return Grid("Adjusted means", columns, note)


def _asked(question: Question) -> str:
    steps = (
        f"slope along {plain(step.input.axis)}" if step.level is None else f"{step.level} − {step.against}"
        for step in question.steps
    )
    text = " × ".join(steps) or "coefficient"
    if (where := question.where) is None:
        return text
    return f"{text}, at {plain(where.input.name)} {short_value(where.text)}"


def _confounders(analysis: Analysis) -> str:
    """Says how strong a confounder would have to be, for the coefficients that are a whole effect."""
    clear = [told.effect.topic for told in analysis.effects if told.effect.is_clear]
    whole = {min(topic.columns): plain(topic.name) for topic in clear if len(topic.columns) == 1}
    values = sorted((c.robustness_value, whole[c.name]) for c in analysis.conclusions if c.name in whole)
    if not values or np.isnan(values[0][0]):
        return ""
    (value, name), *others = values[::-1][:_MOST_CONFOUNDED]
    text = (
        f"To erase the effect of {name}, a confounder would have to explain {percent(value)} of what is left "
        "of both it and the response"
    )
    further = listing(f"{name} {percent(value)}" for value, name in others)
    return f"{text}; for {further}." if others else f"{text}."
