"""The analysis of deviance of a generalised model: as a whole, by term, and against reduced models.

Its sums of squares are deviances. F is a drop in deviance over its df and the scale, unless the errors are
robust: a likelihood knows nothing of those, so F is then Wald's.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special, stats

from regreport.arrays import Array, ratio
from regreport.exceptions import ModelError
from regreport.fitting.covariance import Covariance, covariance
from regreport.fitting.design import Design
from regreport.fitting.distributions import NegativeBinomial
from regreport.fitting.fit import Fit, least_squares
from regreport.fitting.matrix import Matrix
from regreport.fitting.working import WorkingFit, fit_working, started
from regreport.measures import nested, terms
from regreport.measures.generalised import deleted_means
from regreport.measures.nested import Block, Comparison
from regreport.measures.summary import FitSummary, slope_directions
from regreport.measures.terms import TermTest

_MOST_WORK = 2e9  # Rows × coefficients² × terms, for the two refits of each term.


def _f_test(cov: Covariance, drop: float, df: int, wald: tuple[float, float]) -> tuple[float, float]:
    if cov.kind != "classical" or np.isnan(drop):
        return wald
    f = ratio(max(drop, 0), df * cov.noise)
    return f, cov.p_of_f(f, df)


def _null_deviance(fit: WorkingFit) -> float:
    """Returns the deviance with only the offset, and a constant if the model has one."""
    design = fit.design
    if design.intercept or not fit.has_constant:
        return fit.deviance_with(design.take_columns(range(design.intercept)))
    ones = Matrix.of(np.ones((design.n, 1)))
    return fit.deviance_with(replace(design.take_columns([0]), matrix=ones))


def summarise(fit: WorkingFit, cov: Covariance) -> FitSummary:
    outcomes, slopes = fit.outcomes, slope_directions(fit)
    df_model, null = slopes.shape[1], _null_deviance(fit)
    drop = null - fit.deviance if df_model else 0.0
    explained = ratio(drop, null)
    f, f_p_value = _f_test(cov, drop, df_model, cov.f_test(slopes, df_model))
    distribution, deleted = outcomes.distribution, deleted_means(fit)
    theta = distribution.theta if isinstance(distribution, NegativeBinomial) else np.nan
    has_theta = isinstance(distribution, NegativeBinomial) and not distribution.is_held
    parameters = fit.p + (has_theta or not fit.design.family.fixes_scale)
    squared_errors = (fit.response - fit.means) ** 2
    moments = np.cov(fit.response, fit.means, aweights=outcomes.weights)
    with np.errstate(invalid="ignore", divide="ignore"):  # A step can take a mean out of its range.
        deleted_deviance = outcomes.deviances(deleted).sum()
    return FitSummary(
        r_squared=explained,
        adj_r_squared=1 - (1 - explained) * ratio(fit.n - fit.has_constant, fit.df_residual),
        unbiased_r_squared=np.nan,
        predicted_r_squared=1 - ratio(deleted_deviance, null),
        multiple_r=ratio(moments[0, 1], np.sqrt(moments[0, 0] * moments[1, 1])) if df_model else 0.0,
        about_mean=fit.has_constant,
        sigma=float(np.sqrt(fit.dispersion)),
        f=f,
        f_p_value=f_p_value,
        df_model=df_model,
        df_residual=fit.df_residual,
        ss_model=drop,
        ss_residual=fit.deviance,
        ss_total=null,
        ms_model=ratio(drop, df_model),
        ms_residual=ratio(fit.deviance, fit.df_residual),
        press=float(outcomes.weights @ (fit.response - deleted) ** 2),
        aic=-2 * fit.log_likelihood + 2 * parameters,
        bic=-2 * fit.log_likelihood + float(np.log(fit.n)) * parameters,
        within_r_squared=np.nan,
        df_absorbed=0,
        ss_absorbed=0.0,
        deviance=fit.deviance,
        null_deviance=null,
        dispersion=fit.dispersion,
        theta=theta,
        auc=_area_under_curve(fit.response, fit.means, outcomes.weights) if outcomes.is_binary else np.nan,
        brier=float(np.average(squared_errors, weights=outcomes.weights)) if outcomes.is_binary else np.nan,
    )


def _area_under_curve(events: Array, chances: Array, weights: Array) -> float:
    """Returns the share of pairs of an event and another row that are ranked rightly. A tie is half."""
    ranks = np.unique(special.logit(chances).round(9), return_inverse=True)[1]
    with_event, without = (np.bincount(ranks, weights * each) for each in (events, 1 - events))
    return ratio(with_event @ (np.cumsum(without) - without / 2), with_event.sum() * without.sum())


def term_table(fit: WorkingFit, cov: Covariance) -> tuple[TermTest, ...]:
    """Tests each term. Type III is Wald's test, and so are the others where refits would take too long."""
    design = fit.design
    names = [term.name for term in design.terms]
    known = {frozenset(names): fit.deviance}
    is_affordable = fit.n * fit.p**2 * len(names) <= _MOST_WORK

    def deviance(kept: Iterable[str]) -> float:
        key = frozenset(kept)
        if key not in known:
            known[key] = fit.deviance_with(fit.with_terms(key)) if is_affordable else np.nan
        return known[key]

    table = []
    for place, (term, wald) in enumerate(zip(design.terms, terms.term_table(fit, cov), strict=True)):
        others = [other.name for other in design.terms if other is not term and not other.contains(term)]
        partial = np.maximum(deviance(others) - deviance([*others, term.name]), 0)
        in_turn = np.maximum(deviance(names[:place]) - deviance(names[: place + 1]), 0)
        partial_f, partial_p = _f_test(cov, partial, wald.partial_df, (wald.partial_f, wald.partial_p_value))
        in_turn_f, in_turn_p = _f_test(cov, in_turn, wald.df, (wald.sequential_f, wald.sequential_p_value))
        chi2 = ratio(partial, fit.scale)
        table.append(
            replace(
                wald,
                sequential_ss=float(in_turn),
                sequential_f=in_turn_f,
                sequential_p_value=in_turn_p,
                partial_ss=float(partial),
                partial_f=partial_f,
                partial_p_value=partial_p,
                partial_r_squared=ratio(partial, partial + fit.deviance),
                type3_ss=np.nan,
                lr_chi2=chi2,
                lr_p_value=float(stats.chi2.sf(chi2, wald.partial_df)),
            )
        )
    return tuple(table)


def compare_blocks(cov: Covariance, reduced: Sequence[Design]) -> tuple[Comparison, tuple[Block, ...]]:
    """Compares nested models in turn, and the full one with the largest. Each has its own θ, as in MASS."""
    assert isinstance(cov.fit, WorkingFit)
    fits = [*(_on_the_same_terms(design, cov.fit) for design in reduced), cov.fit]
    covariances = [*map(covariance, fits[:-1]), cov]
    summaries = [summarise(*pair) for pair in zip(fits, covariances, strict=True)]
    first = summaries[0]
    first_lr_chi2 = ratio(first.ss_model, fits[0].scale) if first.df_model else np.nan
    return nested.compare_in_turn(covariances, summaries, _compare, first_lr_chi2)


def _on_the_same_terms(reduced: Design, fit: WorkingFit) -> WorkingFit:
    full = fit.design
    offsets = [0.0 if each.offset is None else each.offset for each in (reduced, full)]
    if not np.allclose(reduced.outcomes.values, fit.response) or not np.allclose(offsets[0], offsets[1]):
        raise ModelError(
            f"{reduced.formula} has another response or offset than {full.formula}. Give both the same."
        )
    return fit_working(started(replace(reduced, errors=full.errors, clusters=full.clusters), fit.outcomes))


def _compare(cov: Covariance, reduced: Fit) -> Comparison:
    fit = cov.fit
    assert isinstance(fit, WorkingFit) and isinstance(reduced, WorkingFit)
    alike = least_squares(replace(reduced.design, target=fit.design.target, weights=fit.design.weights))
    wald = nested.compare(cov, alike)
    drop = reduced.deviance - fit.deviance
    if fit.design.family.fixes_scale:  # Deviances with different θ cannot be compared.
        drop = 2 * (fit.log_likelihood - reduced.log_likelihood)
    drop = max(drop, 0.0)
    f, p_value = _f_test(cov, drop, wald.df, (wald.f, wald.p_value))
    share = ratio(drop, drop + fit.deviance)
    return Comparison(wald.formula, drop, wald.df, f, p_value, share, ratio(drop, fit.scale))
