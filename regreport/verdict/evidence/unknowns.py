"""Effects of which the data cannot say: not estimable, with arms that do not overlap, or of one cluster."""

import itertools
from dataclasses import dataclass

import numpy as np

from regreport.arrays import Array, has_three_values, sample_positions
from regreport.fitting.design import Variable
from regreport.measures.topics import Topic
from regreport.verdict.evidence.response import EVENTS_PER_COEFFICIENT, count_events
from regreport.verdict.model import Model, once
from regreport.verdict.phrases import plain
from regreport.words import listing

# Two arms are apart where the gap is this part of the narrower one's range, and this many of its own steps.
# Arms that touch, as before and after a law or at a cutoff, can be compared where they meet.
_GAP_SHARE, _GAP_STEPS = 0.15, 3
_FEWEST_IN_ARM = 5
_MOST_COVARIATES = 30


@dataclass(frozen=True)
class Unknown:
    topic: Topic
    kind: str  # separated, aliased, apart, cluster or events.
    reason: str


@once
def unknowns_of(model: Model) -> dict[str, Unknown]:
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


def _places(model: Model, topic: Topic) -> list[int]:
    """Returns the places, among the model's contrasts, of an effect's estimates over all rows."""
    if not model.topics.contrasts.is_estimable.any():
        return []
    questions = model.contrasts.questions
    return [k for k, question in enumerate(questions) if question.topic == topic.name and not question.where]


def _runs_away(model: Model, topic: Topic) -> str:
    fit = model.fit
    own = [j for j, column in enumerate(fit.design.columns) if column.name in topic.columns]
    if not fit.infinite[own].any():
        return ""
    return "it takes part in predicting some rows perfectly, so its coefficient runs off to infinity"


def _too_few_events(model: Model, _: Topic) -> str:
    outcomes = model.design.outcomes
    if not outcomes.is_binary:
        return ""
    events, noun = count_events(outcomes)
    if events >= EVENTS_PER_COEFFICIENT.fail * (model.fit.p - model.fit.has_constant):
        return ""
    return f"with so few {noun}s for each coefficient, estimates run far too large"


def _not_estimable(model: Model, topic: Topic) -> str:
    if _places(model, topic):
        return ""
    design, others = model.design, set[str]()
    terms = {c.name: c.term for c in (*design.columns, *(alias.column for alias in model.fit.aliases))}
    for alias in model.fit.aliases:
        involved = {alias.column.name, *alias.depends_on}
        if involved & topic.columns:
            others.update(filter(None, (terms[name] for name in involved - topic.columns)))
    product_columns = {name for product in topic.products.values() for name in product.columns}
    if any(alias.column.name in product_columns for alias in model.fit.aliases):
        return f"no row has some of its combinations with {listing(topic.products, 3)}"
    if others:
        return f"it cannot be told apart from {listing(sorted(map(plain, others)), 3)}"
    if design.absorbed:
        return f"it does not vary apart from the effects of {listing(design.absorbed)}"
    return "it is the same in every row"


def _arms_apart(model: Model, topic: Topic) -> str:
    """Gives the reason if no two arms share any values of some covariate."""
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


def _one_cluster(model: Model, topic: Topic) -> str:
    """Gives the reason if the estimate is lost without one cluster, so that no clustered error holds."""
    own = [k for k in _places(model, topic) if k in model.watched]
    for clusters in model.clusters:
        lost = np.isnan(model.moves_without(clusters)[:, [model.watched.index(k) for k in own]])
        if own and (deciding := np.flatnonzero(lost.all(axis=1))).size:
            return f"one {clusters.name}, {clusters.levels.names[deciding[0]]}, decides it"
    return ""
