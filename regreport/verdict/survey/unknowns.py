"""Effects of which the data cannot say: not estimable, with arms that do not overlap, or of one cluster."""

import itertools
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from regreport.arrays import Array, has_three_values, sample_positions
from regreport.fitting.absorb import is_nested
from regreport.fitting.design import Variable
from regreport.measures.clusters import ClusterInfluence
from regreport.measures.topics import Topic
from regreport.reading.columns import Levels
from regreport.verdict.survey.response import EVENTS_PER_COEFFICIENT, count_events
from regreport.verdict.wording.phrases import plain
from regreport.words import listing, p_clause

if TYPE_CHECKING:
    from regreport.verdict.model import Model

# Two arms are apart where the gap is this part of the narrower one's range, and this many of its own steps.
# Arms that touch, as before and after a law or at a cutoff, can be compared where they meet.
_GAP_SHARE, _GAP_STEPS = 0.15, 3
_FEWEST_IN_ARM = 5
_MOST_PLACEBOS = 500
_MOST_COVARIATES = 30


@dataclass(frozen=True)
class Unknown:
    topic: Topic
    kind: str  # separated, aliased, apart, cluster or events.
    reason: str


def survey_unknowns(model: "Model") -> dict[str, Unknown]:
    looks = {
        "separated": _runs_away,
        "aliased": _not_estimable,
        "apart": _arms_apart,
        "cluster": _one_cluster,
        "events": _too_few_events,
    }
    unknowns = {}
    for topic in model.topics.each:
        for kind, look in looks.items():
            if reason := look(model, topic):
                unknowns[topic.name] = Unknown(topic, kind, reason)
                break
    return unknowns


def _places(model: "Model", topic: Topic) -> list[int]:
    """Of its estimates over all rows, among the model's contrasts."""
    if not model.topics.contrasts.is_estimable.any():
        return []
    questions = model.contrasts.questions
    return [k for k, question in enumerate(questions) if question.topic == topic.name and not question.where]


def _runs_away(model: "Model", topic: Topic) -> str:
    fit = model.fit
    own = [j for j, column in enumerate(fit.design.columns) if column.name in topic.columns]
    if not fit.infinite[own].any():
        return ""
    return "it takes part in predicting some rows perfectly, so its coefficient runs off to infinity"


def _too_few_events(model: "Model", _: Topic) -> str:
    given = model.design.observed
    if given is None or not given.is_binary:
        return ""
    events, noun = count_events(given)
    if events >= EVENTS_PER_COEFFICIENT.fail * (model.fit.p - model.fit.has_constant):
        return ""
    return f"with so few {noun}s for each coefficient, estimates run far too large"


def _not_estimable(model: "Model", topic: Topic) -> str:
    if _places(model, topic):
        return ""
    design, others = model.design, set[str]()
    terms = {c.name: c.term for c in (*design.columns, *(alias.column for alias in model.fit.aliases))}
    for alias in model.fit.aliases:
        involved = {alias.column.name, *alias.depends_on}
        if involved & topic.columns:
            others.update(filter(None, (terms[name] for name in involved - topic.columns)))
    if topic.products and any(
        alias.column.name in shared.columns
        for shared in topic.products.values()
        for alias in model.fit.aliases
    ):
        return f"no row has some of its combinations with {listing(topic.products, 3)}"
    if others:
        return f"it cannot be told apart from {listing(sorted(map(plain, others)), 3)}"
    if design.absorbed:
        return f"it does not vary apart from the effects of {listing(design.absorbed)}"
    return "it is the same in every row"


def _arms_apart(model: "Model", topic: Topic) -> str:
    """No two arms share any values of some covariate."""
    design = model.design
    variable = design.variables.get(topic.inputs[0].expression) if len(topic.inputs) == 1 else None
    if variable is None or (arms := _arms(variable)) is None:
        return ""
    others = [v for v in design.variables.values() if v.is_vector and not v.sources & variable.sources]
    for covariate in others[:_MOST_COVARIATES]:
        rows = sample_positions(design.n, 200)
        if _are_apart(covariate.numbers(rows), arms[rows], 0, 0) and _are_apart(covariate.numbers(), arms):
            return (
                f"its groups have no values of {plain(covariate.name)} in common, so their difference rests "
                "on carrying the line across the gap"
            )
    return ""


def _arms(variable: Variable) -> Array | None:
    if variable.is_factor:
        levels = variable.levels()
        return levels.codes if levels.counts.min() >= _FEWEST_IN_ARM else None
    if not variable.is_vector or has_three_values(variable.numbers(slice(100))):
        return None
    x = variable.numbers()
    is_high = x == x.max()
    if has_three_values(x) or min(is_high.sum(), (~is_high).sum()) < _FEWEST_IN_ARM:
        return None
    return np.asarray(is_high, dtype=int)


def _are_apart(x: Array, arms: Array, share: float = _GAP_SHARE, steps: float = _GAP_STEPS) -> bool:
    parts = sorted((x[arms == arm] for arm in np.unique(arms)), key=np.min)
    for lower, upper in itertools.pairwise(parts):
        narrower = min(lower, upper, key=np.ptp)
        step = np.ptp(narrower) / max(len(np.unique(narrower)) - 1, 1)
        if upper.min() - lower.max() <= max(share * np.ptp(narrower), steps * step):
            return False
    return True


def _one_cluster(model: "Model", topic: Topic) -> str:
    """Without that cluster there is no estimate, so no clustered error means anything."""
    own = [k for k in _places(model, topic) if k in model.watched]
    for clusters in model.clusters:
        lost = np.isnan(model.moves_without(clusters)[:, [model.watched.index(k) for k in own]])
        if own and (deciding := np.flatnonzero(lost.all(axis=1))).size:
            reason = f"one {clusters.name}, {clusters.levels.names[deciding[0]]}, decides it"
            if len(own) == 1 and (placebos := _placebos(model, own[0], clusters, deciding[0])) is not None:
                as_large = np.count_nonzero(
                    np.abs(placebos) >= abs(model.estimates.values[own[0]]) * (1 - 1e-9)
                )
                reason += (
                    f", and {as_large} of {len(placebos)} give as large an estimate in its place "
                    f"({p_clause(as_large / len(placebos))})"
                )
            return reason
    return ""


def _placebos(model: "Model", k: int, clusters: ClusterInfluence, treated: int) -> Array | None:
    """The estimate, were each cluster the treated one in turn. None where its pattern fits no other."""
    design, codes = model.design, clusters.levels.codes
    inside = codes == treated
    moving = [j for j in design.columns_of_interest if not design.matrix.column(j)[~inside].any()]
    weights = model.contrasts.weights[k]
    if not moving or np.delete(weights, moving).any():
        return None
    columns = design.matrix.take_columns(moving).values()
    if (pattern := _pattern(model, columns, inside, clusters.levels)) is None:
        return None
    others = design.matrix.take_columns(j for j in range(len(design.columns)) if j not in moving).values()
    basis = np.linalg.qr(design.within(design.weigh(others)))[0]

    def left_of(values: Array) -> Array:
        within = design.within(design.weigh(values))
        return np.asarray(within - basis @ (basis.T @ within))

    response = left_of(design.y)
    groups = np.union1d(sample_positions(len(clusters.levels.names), _MOST_PLACEBOS), [treated])
    estimates = []
    for group in groups:
        placebo = left_of(pattern * (codes == group)[:, None])
        slopes, _, rank, _ = np.linalg.lstsq(placebo, response, rcond=1e-9)
        if rank == len(moving) and np.abs(placebo).max() > 1e-9:
            estimates.append(weights[moving] @ slopes)
    return np.array(estimates) if len(estimates) > 2 else None


def _pattern(model: "Model", columns: Array, inside: Array, clusters: Levels) -> Array | None:
    """The treated cluster's columns, spread to all rows by the time or period that they follow."""
    design = model.design
    keys = [np.zeros(design.n, dtype=int)]
    keys += [levels.codes for levels in design.fixed_effects.values() if not is_nested(levels, clusters)]
    keys += [arms for variable in design.variables.values() if (arms := _arms(variable)) is not None]
    if design.time is not None:
        keys.append(design.time.slots - design.time.slots.min())
    for key in keys:
        by_key = np.zeros((key.max() + 1, columns.shape[1]))
        by_key[key[inside]] = columns[inside]
        if (by_key[key[inside]] == columns[inside]).all() and by_key[key[~inside]].any():
            return np.asarray(by_key[key])
    return None
