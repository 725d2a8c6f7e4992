"""Did the search among the terms find more than it would find in noise?"""

from regreport.selection.search import Selection
from regreport.verdict.checks.check import Account, Check
from regreport.verdict.model import Model
from regreport.verdict.phrases import sentence
from regreport.verdict.status import Limits, Status, is_raised, reached
from regreport.words import count, fixed

_NOISE_P = Limits(1, 2)  # Multiples of alpha.


def examine(model: Model) -> Selection | None:
    return model.selection


def _shuffles_as_good(search: Selection) -> int:
    return round(search.noise_p_value * (search.shuffles + 1)) - 1


def grade(search: Selection | None, model: Model) -> Status:
    if search is None:
        return "skip"
    if len(search.selected) == len(search.kept):
        return "warn"
    if not _shuffles_as_good(search):  # The shuffles cannot show a smaller p, whatever alpha is.
        return "pass"
    noise = search.noise_p_value / model.alpha
    return reached(noise >= _NOISE_P.warn, noise >= _NOISE_P.fail)


def tell(search: Selection | None, model: Model, status: Status) -> Account:
    if search is None:
        return Account("No search among the terms was asked for.")
    chosen = search.selected[len(search.kept) :]
    plots = ("selection:adj_r_squared",)
    if not chosen:
        gist = f"the search kept no term, of {len(search.candidates):,} offered"
        return Account(f"{sentence(gist)}.", gist, "Report that no predictor was found.", plots=plots)
    figures = (
        f"it reaches as high an R² for {_shuffles_as_good(search) or 'none'} of {search.shuffles} shuffled "
        f"responses (noise p = {fixed(search.noise_p_value, 3)})"
    )
    if not is_raised(status):
        return Account(
            f"The search kept {len(chosen)} of {count(len(search.candidates), 'term')} and found more than "
            f"noise: {figures}. The chosen model's own p-values are still too small."
        )
    gist = "the search may have found only noise"
    advice = "Do not report the chosen model's p-values. Test it on new data, or choose the terms beforehand."
    return Account(f"{sentence(gist)}: {figures}.", gist, advice, terms=chosen, plots=plots)


CHECK = Check(
    "selection", "Selection", "the search", "selection", examine, grade, tell, needs_residuals=False
)
