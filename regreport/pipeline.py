"""From a problem to its analysis: search, fit, test, judge and measure."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from regreport import memory
from regreport.analysis import Analysis
from regreport.fitting.covariance import Covariance
from regreport.fitting.fitters import fit_reported
from regreport.fitting.names import focus_columns
from regreport.fitting.problem import Problem
from regreport.measures import deviance, generalised
from regreport.measures.assumptions.battery import run_tests
from regreport.measures.coefficients import coefficient_table
from regreport.measures.collinearity import analyse_collinearity, correlate, reported_inflation
from regreport.measures.cutoffs import choose_cutoffs
from regreport.measures.nested import compare_blocks
from regreport.measures.observations import count_testable, measure_observations
from regreport.measures.prediction import predict
from regreport.measures.sensitivity import (
    Estimate,
    estimates_in,
    estimates_of,
    measure_sensitivity,
    robust_covariance,
)
from regreport.measures.summary import summarise
from regreport.measures.terms import term_table
from regreport.progress import announce
from regreport.selection.search import select
from regreport.threads import blas_threads_for
from regreport.verdict.judge import Verdict, judge
from regreport.verdict.model import Model


@dataclass(frozen=True)
class _Measures:
    """Least squares and generalised models each work out these measures in their own way."""

    summary: Callable[..., Any]
    coefficients: Callable[..., Any]
    terms: Callable[..., Any]
    correlations: Callable[..., Any]
    observations: Callable[..., Any]
    blocks: Callable[..., Any]
    predictions: Callable[..., Any]


_OF_LEAST_SQUARES = _Measures(
    summarise, coefficient_table, term_table, correlate, measure_observations, compare_blocks, predict
)
_OF_GENERALISED = _Measures(
    deviance.summarise,
    generalised.coefficient_table,
    deviance.term_table,
    generalised.correlate,
    generalised.measure_observations,
    deviance.compare_blocks,
    generalised.predict,
)


def analyse(problem: Problem) -> Analysis:
    size = problem.design.n, len(problem.design.columns)
    with blas_threads_for(*size), memory.room_for(*size):
        return _analyse(problem)


def _analyse(problem: Problem) -> Analysis:
    design, options, selection = problem.design, problem.options, None
    focus_columns(design, options)  # Refuses a wrong name before any work is done.
    if options.select is not None:
        announce("Searching among the terms")
        selection = select(design, options)
        design = design.take_terms(selection.selected)
        focus_columns(design, options)  # The search may have taken it.
    announce("Fitting")
    model = Model(problem, fit_reported(design), selection)
    measure = _OF_GENERALISED if design.family.is_generalised else _OF_LEAST_SQUARES
    fit, cov, vif = model.fit, model.cov, reported_inflation(model.fit)
    reduced = problem.reduced_designs()
    comparison, blocks = measure.blocks(cov, reduced) if reduced else (None, None)
    predictions = None
    if problem.new_table is not None:
        new_rows = problem.code_rows(design, problem.new_table, options)
        predictions = measure.predictions(fit, cov, new_rows, options.alpha)
    df = design.family.reference_df(fit.df_residual - 1, is_classical=False)
    cutoffs = choose_cutoffs(fit.n, fit.rank, count_testable(fit), options.alpha, options.cutoffs, df)
    announce("Measuring each row")
    observations = measure.observations(fit)
    announce("Testing the assumptions")
    assumptions = run_tests(fit)
    hc3, correlations, terms = model.with_errors("HC3"), measure.correlations(fit), measure.terms(fit, cov)
    announce("Checking and refitting")
    verdict = judge(model)
    announce("Trying other fits")
    named, other_fits = verdict.assessment.blamed.positions, _estimates_in_other_fits(verdict, hc3)
    sensitivity = measure_sensitivity(cov, other_fits, named, model.focus, options.alpha)
    return Analysis(
        model=model,
        summary=measure.summary(fit, cov),
        coefficients=measure.coefficients(fit, cov, hc3, vif, correlations, options.alpha),
        terms=terms,
        correlations=correlations,
        collinearity=analyse_collinearity(fit, vif, cutoffs),
        cutoffs=cutoffs,
        observations=observations,
        assumptions=assumptions,
        comparison=comparison,
        blocks=blocks,
        predictions=predictions,
        selection=selection,
        sensitivity=sensitivity,
        verdict=verdict,
    )


def _estimates_in_other_fits(verdict: Verdict, hc3: Covariance) -> dict[str, tuple[Estimate, ...]]:
    """Gathers the coefficients of each other fit of the same formula that the model or its verdict has."""
    model, rest = verdict.assessment.model, verdict.assessment.blamed.rest
    fit, alpha, fits = model.fit, model.alpha, {}
    if rest is not None:
        fits["without_rows"] = estimates_in(rest.cov, alpha)
    # Errors that take the rows as independent are no check on those that do not.
    if not (fit.perfect or model.cov.kind == "HC3" or model.cov.allows_dependence):
        fits["hc3"] = estimates_in(hc3, alpha)
    for refit in verdict.refits:
        if key := {"hac": "hac", "cluster": "clustered"}.get(refit.steps[0].kind):
            fits[key] = refit.coefficients
    if model.clusters:
        clusters, errors = model.clusters[0], np.full(fit.p, np.nan)
        errors[list(clusters.columns)] = clusters.jackknife_errors
        fits["jackknife"] = estimates_of(fit, fit.estimates, errors, model.cov.df, alpha)
    if model.robust is not None:
        fits["robust"] = estimates_in(robust_covariance(model.cov, model.robust), alpha)
    return fits
