"""The report model: everything that is known of one fit, frozen. Plots and writers read only this."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regreport.fitting.covariance import Covariance, covariance
from regreport.fitting.design import Design, ErrorSpec
from regreport.fitting.fit import Fit, fit_reported, refit_without
from regreport.fitting.problem import Problem
from regreport.invocation import Invocation
from regreport.measures.absorbed import AbsorbedFactor, describe_absorbed
from regreport.measures.assumptions.battery import Assumptions, run_tests
from regreport.measures.coefficients import Coefficient, coefficient_table
from regreport.measures.collinearity import (
    Collinearity,
    Correlations,
    analyse_collinearity,
    correlate,
    variance_inflation,
)
from regreport.measures.cutoffs import Cutoffs, choose_cutoffs
from regreport.measures.nested import Block, Comparison, compare_blocks
from regreport.measures.observations import Observations, measure_observations
from regreport.measures.prediction import Predictions, predict
from regreport.measures.robust import RobustFit
from regreport.measures.sensitivity import Sensitivity, measure_sensitivity
from regreport.measures.summary import FitSummary, summarise
from regreport.measures.terms import TermTest, term_table
from regreport.options import ModelOptions
from regreport.progress import announce
from regreport.reading.table import Source
from regreport.selection.search import Selection, select
from regreport.verdict import conclusions
from regreport.verdict.check import Case, Check, Status
from regreport.verdict.judge import judge


@dataclass(frozen=True)
class Analysis:
    problem: Problem
    source: Source
    invocation: Invocation
    options: ModelOptions
    fit: Fit
    covariance: Covariance
    summary: FitSummary
    coefficients: tuple[Coefficient, ...]
    terms: tuple[TermTest, ...]
    correlations: Correlations
    collinearity: Collinearity
    cutoffs: Cutoffs
    observations: Observations
    assumptions: Assumptions
    comparison: Comparison | None
    blocks: tuple[Block, ...] | None
    predictions: Predictions | None
    selection: Selection | None
    robust: RobustFit | None
    sensitivity: Sensitivity
    checks: tuple[Check, ...]
    consequences: str

    @property
    def design(self) -> Design:
        return self.fit.design

    @property
    def title(self) -> str:
        return self.options.title or f"Regression of {self.design.response.strip('`')}"

    @property
    def status(self) -> Status:
        return conclusions.overall_status(self.checks)

    @property
    def headline(self) -> str:
        return conclusions.headline(self.checks)

    @property
    def absorbed(self) -> tuple[AbsorbedFactor, ...]:
        return describe_absorbed(self.design)

    @cached_property
    def listed_order(self) -> list[int]:
        """The coefficients as the user's own design had them."""
        return sorted(range(self.fit.p), key=lambda j: self.design.columns[j].position)

    def check(self, name: str) -> Check:
        return next(check for check in self.checks if check.name == name)

    def checks_without(self, positions: np.ndarray) -> tuple[Check, ...] | None:
        """The verdict on the other rows; None if too few remain."""
        fit = refit_without(self.fit, positions)
        if fit is None or not np.ptp(fit.design.y):
            return None
        case = Case(
            fit,
            covariance(fit, ErrorSpec()),
            measure_observations(fit),
            self.cutoffs,
            self.options.alpha,
            self.invocation,
        )
        return judge(
            replace(
                case,
                cov=replace(case.cov, kind=self.covariance.kind),
                predicting=self.predictions is not None,
            )
        ).checks


def analyse(problem: Problem) -> Analysis:
    design, options = problem.design, problem.options
    selection = None
    if options.select is not None:
        announce("Searching among the terms")
        selection = select(design, options)
        design = design.take_terms(selection.selected)
    announce("Fitting")
    fit = fit_reported(design)
    cov = covariance(fit)
    reduced = problem.reduced_designs()
    comparison, blocks = compare_blocks(cov, reduced) if reduced else (None, None)
    predictions = None
    if problem.new_table is not None:
        predictions = predict(fit, cov, problem.code_rows(design, problem.new_table, options), options.alpha)

    announce("Measuring each row")
    hc3 = covariance(fit, ErrorSpec("HC3", use_t=design.errors.use_t))
    vif, correlations = variance_inflation(fit), correlate(fit)
    testable = int(np.count_nonzero(~np.isnan(fit.slack)))
    cutoffs = choose_cutoffs(fit.n, fit.rank, testable, options.alpha, options.cutoffs)
    observations = measure_observations(fit)
    announce("Testing the assumptions")
    assumptions = run_tests(fit)

    announce("Looking for the cause")
    case = Case(
        fit,
        cov,
        observations,
        cutoffs,
        options.alpha,
        problem.invocation,
        problem.source.warnings,
        selection,
        predictions is not None,
    )
    verdict = judge(case)
    announce("Trying other fits")
    serial = any(c.name == "independence" and c.raised and not c.follows_from for c in verdict.checks)
    sensitivity = measure_sensitivity(
        fit, cov, hc3, case.robust, verdict.named.positions, verdict.named.clean, serial, options.alpha
    )
    return Analysis(
        problem=problem,
        source=problem.source,
        invocation=problem.invocation,
        options=options,
        fit=fit,
        covariance=cov,
        summary=summarise(fit, cov),
        coefficients=coefficient_table(fit, cov, hc3, vif, correlations, options.alpha),
        terms=term_table(fit, cov),
        correlations=correlations,
        collinearity=analyse_collinearity(fit, vif, cutoffs),
        cutoffs=cutoffs,
        observations=observations,
        assumptions=assumptions,
        comparison=comparison,
        blocks=blocks,
        predictions=predictions,
        selection=selection,
        robust=case.robust,
        sensitivity=sensitivity,
        checks=verdict.checks,
        consequences=conclusions.consequences(fit.design, sensitivity, verdict.advised, options.alpha),
    )
