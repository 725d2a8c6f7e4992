"""Did the search find more than it would in noise?"""

from regreport.verdict.check import Case, Check
from regreport.words import count, fixed

NAME = "selection"


def judge(case: Case) -> Check:
    search = case.selection
    if search is None:
        return Check(NAME, "skip", "No search among the terms was asked for.")
    offered = count(len(search.candidates), "term")
    if not search.selected:
        gist = f"the search kept no term, of {len(search.candidates):,} offered"
        return Check(NAME, "warn", f"T{gist[1:]}.", advice="Report that no predictor was found.", gist=gist)
    reached = round(search.noise_p_value * (search.shuffles + 1)) - 1
    evidence = (
        f"it reaches as high an R² for {reached or 'none'} of {search.shuffles} shuffled responses (noise "
        f"p = {fixed(search.noise_p_value, 3)})"
    )
    if search.noise_p_value < case.alpha or not reached:
        summary = (
            f"The search kept {len(search.selected)} of {offered} and found more than noise: {evidence}. "
            "The chosen model's own p-values are still too small."
        )
        return Check(NAME, "pass", summary)
    gist = "the search may have found only noise"
    return Check(
        NAME,
        "fail" if search.noise_p_value >= 2 * case.alpha else "warn",
        f"T{gist[1:]}: {evidence}.",
        terms=search.selected,
        advice=(
            "Do not report the chosen model's p-values. Test it on new data, or choose the terms beforehand."
        ),
        gist=gist,
    )
