"""What other packages write around the |, refused with the same model in our spelling."""

from collections.abc import Sequence

from regreport.exceptions import FormulaError
from regreport.formula.syntax import Call, Chain, Constant, Name, Node, operands, unparse

NO_INSTRUMENTS = "Instruments are not fitted: use R's ivreg or linearmodels' IV2SLS for that model."
_PANEL_EFFECTS = {"EntityEffects": "unit", "FixedEffects": "unit", "TimeEffects": "period"}
_ZERO = Constant(0.0)


def refuse_panel_effects(predictors: Node, columns: Sequence[str]) -> None:
    """Refuses EntityEffects and the like, for which linearmodels takes the groups from the frame's index."""
    before_bar = operands(predictors, ("|",))[0]
    terms = operands(before_bar, ("+",))
    effects = [t for t in terms if isinstance(t, Name) and t.name in _PANEL_EFFECTS and t.name not in columns]
    if effects:
        others = " + ".join(unparse(term) for term in terms if term not in effects) or "x"
        factors = " + ".join(_PANEL_EFFECTS[effect.name] for effect in effects)
        raise FormulaError(
            f"{effects[0].name} is linearmodels' spelling. Write ~ {others} | {factors}, with your own "
            "columns after the |. If they are the frame's index, pass data.reset_index()."
        )


def felm_advice(predictors: Node, parts: Sequence[Node]) -> str:
    """Returns advice on several bars, between which felm takes effects, instruments and clusters."""
    effects, instruments, *clusters = parts
    if instruments != _ZERO or len(clusters) > 1:
        return f"A formula takes one |, as in y ~ x | firm + year. {NO_INSTRUMENTS}"
    absorbed = "" if effects == _ZERO else f" | {unparse(effects)}"
    names = [unparse(name) for part in clusters if part != _ZERO for name in operands(part, ("+",))]
    flags = "".join(f" --cluster {name}" for name in names)
    advice = f"A formula takes one |. For felm's model, write ~ {unparse(predictors)}{absorbed}"
    return f"{advice} and give{flags}." if flags else f"{advice}."


def indicator_advice(call: Call) -> str:
    """Returns how to write fixest's i(g), i(g, ref=) or i(g, x) with factor()."""
    columns = [argument for argument in call.arguments if not isinstance(argument, Constant)]
    references: list[Node] = [argument for argument in call.arguments if isinstance(argument, Constant)]
    references += [value for key, value in call.keywords if key == "ref"]
    factor, *slopes = map(unparse, columns or [Name("g")])
    if slopes and references:
        ours = f"factor({factor}, ref={unparse(references[0])}):{slopes[0]} + {slopes[0]}"
        return f"Write {ours}: each level's slope against the reference's, which i() holds at zero."
    if slopes:
        return f"Write factor({factor}):{slopes[0]}."
    if references and not isinstance(references[0], Chain | Call):
        return f"Write factor({factor}, ref={unparse(references[0])})."
    return f"Write factor({factor})."
