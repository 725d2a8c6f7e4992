"""Another family: one that suits the response, or that allows for its spread. And another link."""

from collections.abc import Iterator
from dataclasses import replace

from regreport.verdict.checks import dispersion, response
from regreport.verdict.moves.move import Move
from regreport.verdict.moves.position import Position
from regreport.verdict.status import is_raised

# Tried in turn. A negative binomial comes first, since it also gives single counts their chances.
_WIDER = {
    "poisson": ("negative_binomial", "quasipoisson"),
    "quasipoisson": ("negative_binomial",),
    "negative_binomial": ("quasipoisson",),
    "binomial": ("quasibinomial",),
}


def suited_family(position: Position) -> Move | None:
    suited = position.evidence[response.CHECK] if position.raises("response") else None
    if suited is None or not suited.is_better:
        return None
    candidate = replace(position.candidate, response=suited.response, unit=suited.unit)
    about = response.if_it_counts(position.model)
    text = f"{response.advise_fit(suited.title, about)}."
    return Move("family", candidate.setting(family=suited.family), text, about)


def wider_family(position: Position) -> Move | None:
    """The first whose classical errors the spread leaves about right."""
    model, earlier = position.model, position.taken("family")
    tried = {model.design.family.name, *(step.candidate.options.get("family") for step in position.steps)}
    for name in _WIDER.get(model.design.family.name, ()):
        if name in tried or (other := model.varied(family=name)) is None:
            continue
        found = dispersion.examine(other)
        if found is not None and not is_raised(dispersion.grade_errors(found, other)):
            title = other.design.family.title
            about = () if earlier is None else earlier.about
            text = f"{response.advise_fit(f'a {title}', about)}, which estimates the spread."
            return Move("family", position.candidate.setting(family=name), text, about, earlier)
    return None


def links(position: Position) -> Iterator[Move]:
    family = position.design.family
    if position.steps or not position.raises("linearity"):
        return
    for link in family.other_links:
        yield Move("link", position.candidate.setting(link=link), f"Use the {link} link.")
