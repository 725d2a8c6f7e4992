"""Runs a search on the data, and again on shuffled responses."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from regreport import limits
from regreport.arrays import ratio
from regreport.exceptions import ModelError
from regreport.fitting.design import Design
from regreport.fitting.names import find_term
from regreport.options import ModelOptions, listed
from regreport.selection.space import ProjectedResponse, Space, Submodel
from regreport.selection.stepping import Move, step_search
from regreport.selection.subsets import Subsets, too_many_subsets

_SHUFFLES = (199, 99, 39)  # The most that the work allows are made.
_WORK = 4e9  # In rough operations, not seconds, so that every machine does the same.
_RUNNERS_UP = 2


@dataclass(frozen=True)
class SearchStep:
    action: str
    term: str
    f: float
    df: int
    df_residual: int
    p_value: float
    multiple_r: float
    r_squared: float
    adj_r_squared: float
    sigma: float
    r_squared_change: float


@dataclass(frozen=True)
class Subset:
    terms: tuple[str, ...]
    p: int
    r_squared: float
    adj_r_squared: float
    cp: float
    aic_p: float
    sbc_p: float
    press: float


@dataclass(frozen=True)
class Selection:
    method: str
    formula: str
    candidates: tuple[str, ...]
    selected: tuple[str, ...]
    kept: tuple[str, ...]  # Those of the selected terms that --keep held.
    p_enter: float
    p_remove: float
    noise_p_value: float
    noise_r_squared: float  # The median over the shuffles.
    shuffles: int
    steps: tuple[SearchStep, ...] | None
    best: tuple[Subset, ...] | None
    runners_up: tuple[Subset, ...] | None
    path: tuple[Subset, ...] | None  # The model after each step.


def select(design: Design, options: ModelOptions) -> Selection:
    method = options.select or ""
    kept = _kept_terms(design, options)
    _check_searchable(design, method, len(design.terms) - len(kept))
    space = Space(design, kept)
    if method in ("backward", "subsets") and space.n <= space.rank:
        raise ModelError(
            f"--select {method} starts from the full model, whose {len(design.columns):,} coefficients "
            f"are too many for {space.n:,} rows. Use --select forward or stepwise."
        )
    steps = best = runners_up = path = None
    if method == "subsets":
        subsets = Subsets(space)
        chosen, best, runners_up = _best_subsets(space, subsets)
        search: Callable[[ProjectedResponse], float] = subsets.chosen_sse
        work = 20.0 * len(subsets.p)
    else:
        chosen, moves = step_search(space, space.response, method, options.p_enter, options.p_remove)
        before = space.submodel(range(len(space.groups)) if method == "backward" else (), space.response)
        path = tuple(_score(space, model) for model in [before, *(move.model for move in moves)])
        steps = tuple(_step(space, *each) for each in zip(moves, path, path[1:], strict=False))

        def search(response: ProjectedResponse) -> float:
            return step_search(space, response, method, options.p_enter, options.p_remove)[0].sse

        expected_steps = len(space.groups) * (1 if method == "backward" else 2 * options.p_enter) + 1
        model_width = space.rank if method == "backward" else expected_steps
        work = expected_steps * (2e5 + space.columns.size * model_width)
    if not chosen.terms and not space.base:
        raise ModelError(
            "The search kept no term, and the model has no intercept. Add one, or raise --p-enter."
        )
    work += space.n * (20 + space.rank)
    shuffles = next((count for count in _SHUFFLES if count * work <= _WORK), _SHUFFLES[-1])
    noise = np.array([1 - search(response) / space.total for response in space.shuffled(shuffles)])
    reached = np.count_nonzero(noise >= 1 - chosen.sse / space.total - 1e-10)
    return Selection(
        method=method,
        formula=design.formula,
        candidates=tuple(space.names),
        selected=_names(space, chosen),
        kept=kept,
        p_enter=options.p_enter,
        p_remove=options.p_remove,
        noise_p_value=(1 + int(reached)) / (1 + shuffles),
        noise_r_squared=float(np.median(noise)),
        shuffles=shuffles,
        steps=steps,
        best=best,
        runners_up=runners_up,
        path=path,
    )


def _kept_terms(design: Design, options: ModelOptions) -> tuple[str, ...]:
    """Returns the terms of --keep and those that they contain, since a product never stands without them."""
    named = [find_term(design, name, "--keep") for name in listed(options.keep)]
    return tuple(t.name for t in design.terms if any(t == other or other.contains(t) for other in named))


def _names(space: Space, model: Submodel) -> tuple[str, ...]:
    return (*space.kept, *(space.names[term] for term in model.terms))


def _check_searchable(design: Design, method: str, offered: int) -> None:
    if not design.terms:
        raise ModelError("--select needs terms to choose among, and the formula has none. Try y ~ .")
    if not offered:
        raise ModelError("--keep holds every term, so --select has none to choose among. Keep fewer.")
    if method == "subsets" and offered > limits.SUBSET_TERMS:
        raise too_many_subsets(offered)
    if not design.intercept and sum(variable.is_factor for variable in design.variables.values()) > 1:
        raise ModelError(
            "Without an intercept, a factor's columns depend on which other factor is in the model, "
            "so --select cannot move them whole. Keep the intercept."
        )


def _step(space: Space, move: Move, before: Subset, after: Subset) -> SearchStep:
    return SearchStep(
        *(move.action, space.names[move.term], move.f, *move.df, move.p_value),
        multiple_r=float(np.sqrt(after.r_squared)),
        r_squared=after.r_squared,
        adj_r_squared=after.adj_r_squared,
        sigma=float(np.sqrt(move.model.sse / (space.n - move.model.p))),
        r_squared_change=after.r_squared - before.r_squared,
    )


def _score(space: Space, model: Submodel, with_press: bool = True) -> Subset:
    n, p, total = space.n, model.p, space.total
    full_variance = ratio(space.response.outside, n - space.rank)
    deviance = n * np.log(max(model.sse, 1e-24 * total) / n)
    return Subset(
        _names(space, model),
        p,
        max(1 - model.sse / total, 0.0),
        1 - model.sse / (n - p) / (total / (n - space.design.intercept)),
        model.sse / full_variance - (n - 2 * p) if full_variance > 1e-24 * total else np.nan,
        float(deviance + 2 * p),
        float(deviance + p * np.log(n)),
        space.press(model) if with_press else np.nan,
    )


def _best_subsets(space: Space, subsets: Subsets) -> tuple[Submodel, tuple[Subset, ...], tuple[Subset, ...]]:
    shortlist = subsets.shortlist(space.response, 3 * _RUNNERS_UP)
    models = [space.submodel(terms, space.response) for terms in shortlist]
    # Ties, which redundant terms cause, go to the model with the fewest and earliest terms.
    models.sort(key=lambda model: (float(f"{model.sse:.11e}"), model.terms))
    eligible = [model for model in models if model.terms or space.base]
    chosen = min(eligible, key=lambda m: (round(_score(space, m, with_press=False).sbc_p, 7), len(m.terms)))
    best = []
    runners_up = []
    for size in range(1, len(space.groups) + 1):
        first, *others = (model for model in models if len(model.terms) == size)
        best.append(_score(space, first))
        runners_up += [_score(space, m) for rank, m in enumerate(others) if rank < _RUNNERS_UP or m is chosen]
    return chosen, tuple(best), tuple(runners_up)
