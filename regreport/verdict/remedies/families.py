"""Another family: one that suits the response, or that allows for its spread. And another link."""

from collections.abc import Iterator
from dataclasses import replace

from regreport.verdict.checks import dispersion, response
from regreport.verdict.model import Model
from regreport.verdict.remedies.remedy import Position, Remedy

# Tried in turn. A negative binomial comes first, since it also gives single counts their chances.
_WIDER = {
    "poisson": ("negative_binomial", "quasipoisson"),
    "quasipoisson": ("negative_binomial",),
    "negative_binomial": ("quasipoisson",),
    "binomial": ("quasibinomial",),
}


def suited_family(position: Position) -> Iterator[Remedy]:
    """Proposes the family that suits the response. It is a step of a plan only where it fits better."""
    model = position.model
    suited = response.examine(model) if position.raises("response") else None
    if suited is None or suited.other is None:
        return
    family = (_wider(suited.other) or suited.other).design.family
    candidate = replace(position.candidate, response=suited.response, keeps_units=suited.unit == 1)
    text = f"{response.advise_fit(f'a {family.title}', model)}." if suited.is_better else ""
    yield Remedy("family", ("response",), candidate.setting(family=family.name), family.title, text)


def wider_family(position: Position) -> Iterator[Remedy]:
    if not position.has_taken("family") and (other := _wider(position.model)) is not None:
        family = other.design.family
        text = f"Fit a {family.title}, which estimates the spread."
        candidate = position.candidate.setting(family=family.name)
        yield Remedy("family", ("dispersion",), candidate, family.title, text)


def _wider(model: Model) -> Model | None:
    """Fits the first family in which the errors are about right, if the spread makes them wrong here."""
    if not dispersion.upsets_errors(model):
        return None
    for name in _WIDER.get(model.design.family.name, ()):
        if (other := model.varied(family=name)) is not None and not dispersion.upsets_errors(other):
            return other
    return None


def links(position: Position) -> Iterator[Remedy]:
    if not position.steps and position.raises("linearity"):
        for link in position.design.family.other_links:
            candidate = position.candidate.setting(link=link)
            yield Remedy("link", ("linearity",), candidate, f"{link} link", f"Use the {link} link.")
