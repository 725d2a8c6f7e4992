"""Reads a response, and holds it to the range of its family."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from regreport.arrays import Array, has_three_values, take_if_any
from regreport.exceptions import DataError, FormulaError, ModelError
from regreport.fitting.design import Design
from regreport.fitting.distributions import Distribution, Outcomes
from regreport.fitting.families import Family
from regreport.fitting.fit import constant_response_error
from regreport.formula.evaluate import Evaluator, require_finite
from regreport.formula.syntax import Call, Name, Node, unparse
from regreport.invocation import quoted
from regreport.reading.columns import TRUTH_LEVELS, Levels
from regreport.reading.labelled import means_no_answer
from regreport.reading.numbers import read_number
from regreport.words import exact, listing, row_list

_MOST_ANSWERS = 5


@dataclass(frozen=True)
class Response:
    """Holds a response as read, NaN where it is missing. With `labels`, the values are places among them."""

    values: Array
    labels: tuple[str, ...] = ()
    trials: Array | None = None
    codes: Mapping[str, str] = field(default_factory=dict)  # What a statistics file keeps for each label.

    def take(self, positions: Array) -> "Response":
        return replace(self, values=self.values[positions], trials=take_if_any(self.trials, positions))

    def as_events(self, fitted: Outcomes) -> Array:
        """Codes new rows as the fitted ones: 1 for the event, 0 for its absence, and NaN for any other."""
        if not fitted.is_binary or self.trials is not None:
            return self.values
        own = self.labels or tuple(map(exact, np.unique(self.values[np.isfinite(self.values)])))
        events = np.full(len(self.values), np.nan)
        for place, label in enumerate(own):
            for labels in (fitted.codes, fitted.labels):
                if label in labels:
                    events[self.values == (place if self.labels else float(label))] = labels.index(label)
        return events


def read_response(family: Family, node: Node, evaluator: Evaluator, role: str) -> Response:
    read = _read_events if family.response_kind == "events" else _read_numbers
    return read(node, evaluator, role)


def outcomes_of(design: Design, response: Response) -> Outcomes:
    """Returns the response of a generalised model, and refuses values that its family cannot have."""
    observe = {"measures": _as_measures, "counts": _as_counts, "events": _as_events}
    return observe[design.family.response_kind](design, response, design.family.distribution)


def _read_numbers(node: Node, evaluator: Evaluator, role: str) -> Response:
    values = evaluator.variable(node, want_numbers=True)
    if isinstance(values, Levels) and values.names != TRUTH_LEVELS:
        labels = values.without_unused().names
        unknown = [label for label in labels if means_no_answer(label)]
        if len(labels) - len(unknown) == 2 and not any(map(read_number, labels)):
            raise FormulaError(
                f"{role}, {unparse(node)}, needs numbers, and is given {listing(map(repr, labels), 3)}. "
                f"{_cure_if_unknown(unknown)}For a logistic regression of two labels, give --family binomial."
            )
    return Response(evaluator.numbers(node, role))


def _read_events(node: Node, evaluator: Evaluator, role: str) -> Response:
    """Reads a binomial response: numbers, labels, or cbind(successes, failures)."""
    if isinstance(node, Call) and node.function == "cbind":
        if len(node.arguments) != 2 or node.keywords:
            raise FormulaError(f"{unparse(node)} must have two columns, as in cbind(successes, failures).")
        counts = [evaluator.numbers(part, role) for part in node.arguments]
        for part, values in zip(node.arguments, counts, strict=True):
            require_finite(values, unparse(part), evaluator.table.rows)
            cure = "cbind() takes the successes and the failures, as in cbind(dead, total - dead)."
            _refuse(values < 0, values, unparse(part), evaluator.table.rows, "a negative count", cure)
        successes, failures = counts
        trials = successes + failures
        return Response(successes / np.where(trials == 0, 1, trials), trials=trials)
    codes = evaluator.table.label_codes(node.name) if isinstance(node, Name) else {}
    found = evaluator.variable(node, want_numbers=not codes)
    if isinstance(found, Levels):
        return Response(np.where(found.missing, np.nan, found.codes), found.names, codes=codes)
    if found.is_percent:
        raise DataError(
            f"{unparse(node)} is written in percent, and a binomial response is a share from 0 to 1. Write "
            f"I({unparse(node)} / 100)."
        )
    return Response(evaluator.numbers(node, role))


def _cure_if_unknown(labels: Sequence[str]) -> str:
    """Returns the cure for values that may stand for no answer, as a sentence to put before any other."""
    flags = " ".join(quoted(f"--na={label}") for label in labels)
    return f"If {listing(labels, last='or')} means that it is unknown, give {flags}. " if labels else ""


def _stray_values(response: Response) -> list[str]:
    """Returns, where there are only a few values, those beside the two that are likeliest to be answers."""
    values, counts = np.unique(response.values, return_counts=True)
    if len(values) > _MOST_ANSWERS or is_fractional(values).any():
        return []
    if response.labels:
        labels = [response.labels[int(code)] for code in values]
        rarest = [labels[i] for i in np.argsort(counts, kind="stable")[:-2]]
        return [label for label in labels if means_no_answer(label)] or rarest
    answers = next((pair for pair in ((0, 1), (1, 2)) if np.isin(pair, values).all()), None)
    return [exact(value) for value in values if value not in answers] if answers else []


def _refuse(wrong: Array, values: Array, name: str, rows: Array, fault: str, cure: str) -> None:
    if wrong.any():
        raise DataError(f"{name} is {values[wrong][0]:g} in {row_list(rows[wrong][:1])}, {fault}. {cure}")


def is_fractional(values: Array) -> Array:
    """Returns whether each value is not whole, even allowing for a share that was saved with few digits."""
    return np.asarray(np.abs(values - values.round()) > 1e-3 * np.minimum(np.abs(values), 1))


def _require_variation(design: Design, values: Array, labels: tuple[str, ...] = ()) -> None:
    if not np.ptp(values) and (design.offset is None or labels or not values[0]):
        raise constant_response_error(design, labels[int(values[0])] if labels else f"{values[0]:g}")


def _as_measures(design: Design, response: Response, distribution: Distribution) -> Outcomes:
    y = response.values
    _require_variation(design, y)
    cure = "With zeros, use --family quasipoisson; with negative values, least squares."
    fault = f"and {design.family.name} needs positive values"
    _refuse(y <= distribution.low, y, design.response, design.rows, fault, cure)
    return Outcomes(y, distribution, design.weights)


def _as_counts(design: Design, response: Response, distribution: Distribution) -> Outcomes:
    """Returns the outcomes of counts, or of rates whose weights are the exposures that make them counts."""
    y, weights, family = response.values, design.weights, design.family
    cure = "Correct it, declare it missing with --na, or use least squares."
    _refuse(y < 0, y, design.response, design.rows, "and a count cannot be negative", cure)
    _require_variation(design, y)
    wrong = is_fractional(y) & (not family.is_quasi)
    if (
        wrong.any()
        and family.name == "poisson"
        and weights is not None
        and not is_fractional(y * weights).any()
    ):
        return Outcomes(y, distribution, trials=weights)
    cure = (
        "For a rate, model the count with + offset(log(exposure)). For an amount, use --family quasipoisson."
    )
    _refuse(wrong, y, design.response, design.rows, f"and {family.name} needs whole numbers", cure)
    return Outcomes(y, distribution, weights)


def _as_events(design: Design, response: Response, distribution: Distribution) -> Outcomes:
    """Returns the outcomes of a binomial response. Of two values or labels, the second is the event."""
    y, name, rows = response.values, design.response, design.rows
    _require_variation(design, y, response.labels)
    if response.labels and has_three_values(y):
        used = [response.labels[int(code)] for code in np.unique(y)]
        raise ModelError(
            f"{name} has {len(used):,} labels ({listing(used, 3)}), and a binomial response has two. "
            f"{_cure_if_unknown(_stray_values(response))}No ordered or multinomial model is fitted: "
            "choose two labels with --subset, or one event against all the others, "
            f'as in I({name} == "{used[-1]}").'
        )
    if response.trials is None and not has_three_values(y) and not is_fractional(y).any():
        ends = y.min(), y.max()
        labels = tuple(response.labels[int(end)] if response.labels else exact(end) for end in ends)
        codes = tuple(response.codes.get(label, label) for label in labels)
        events = (y == ends[1]).astype(float)
        return Outcomes(events, distribution, design.weights, labels=labels, codes=codes)
    if y.min() < 0 or y.max() > 1:
        cure = (
            f"{_cure_if_unknown(_stray_values(response))}For successes out of trials write "
            f"cbind(successes, failures), and for a percentage I({name} / 100)."
        )
        _refuse((y < 0) | (y > 1), y, name, rows, "outside the 0 to 1 of a binomial response", cure)
    outcomes = Outcomes(y, distribution, design.weights, response.trials)
    if response.trials is not None and (response.trials == 1).all() and not is_fractional(y).any():
        return replace(outcomes, trials=None, labels=("0", "1"))
    if design.family.is_quasi:
        return outcomes
    if response.trials is None and design.weights is not None:
        outcomes = Outcomes(y, distribution, trials=design.weights)
    wrong = is_fractional(y * outcomes.sizes) | is_fractional(np.asarray(outcomes.sizes))
    cure = "Write cbind(successes, failures). For a share without trials, use --family quasibinomial."
    _refuse(wrong, y, name, rows, "which is no whole number of successes out of whole trials", cure)
    return outcomes
