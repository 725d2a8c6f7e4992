"""The report model: everything that is known of one fit, frozen. Plots and writers read only this."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regreport.arrays import Array
from regreport.fitting.covariance import Covariance
from regreport.fitting.design import Design
from regreport.fitting.families import Family
from regreport.fitting.fit import Fit
from regreport.fitting.fitted_frame import names_in_code
from regreport.fitting.fitters import fit_design
from regreport.fitting.names import focus_columns, names_a_term
from regreport.fitting.problem import Problem
from regreport.fitting.rows import describe_choice, describe_dropped, describe_weighting
from regreport.invocation import Invocation
from regreport.measures.assumptions.battery import Assumptions
from regreport.measures.clusters import ClusterInfluence
from regreport.measures.coefficients import Coefficient
from regreport.measures.collinearity import Collinearity, Correlations
from regreport.measures.columns import ColumnSummary, summarise_columns
from regreport.measures.cutoffs import Cutoffs
from regreport.measures.fixed_effects import FixedEffects, describe_effects
from regreport.measures.means import Mean, adjusted_means
from regreport.measures.nested import Block, Comparison
from regreport.measures.observations import Observations
from regreport.measures.prediction import Predictions
from regreport.measures.robust import RobustFit
from regreport.measures.sensitivity import Sensitivity
from regreport.measures.summary import FitSummary
from regreport.measures.terms import TermTest
from regreport.options import ModelOptions
from regreport.reading.table import Source
from regreport.selection.search import Selection
from regreport.verdict.checks import CHECKS
from regreport.verdict.checks.check import Finding
from regreport.verdict.evidence.response import response_of
from regreport.verdict.judge import Verdict, judge, judge_without_refits
from regreport.verdict.model import Model
from regreport.verdict.phrases import plain
from regreport.verdict.refits import Refit
from regreport.verdict.status import Status
from regreport.verdict.wording.conclusions import Conclusion
from regreport.verdict.wording.effects import GRAVITY, ToldEffect
from regreport.verdict.wording.plan import ToldPlan, tell_plan


@dataclass(frozen=True)
class Analysis:
    model: Model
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
    sensitivity: Sensitivity
    verdict: Verdict

    @property
    def problem(self) -> Problem:
        return self.model.problem

    @property
    def source(self) -> Source:
        return self.problem.source

    @property
    def invocation(self) -> Invocation:
        return self.problem.invocation

    @property
    def options(self) -> ModelOptions:
        return self.problem.options

    @property
    def fit(self) -> Fit:
        return self.model.fit

    @property
    def design(self) -> Design:
        return self.fit.design

    @property
    def family(self) -> Family:
        return self.design.family

    @property
    def event(self) -> str | None:
        return self.design.outcomes.labels[1] if self.design.outcomes.labels else None

    @property
    def modelled(self) -> str:
        """Names the family and the event. It is empty for least squares, which goes without saying."""
        outcomes = self.design.outcomes
        if not self.family.is_generalised:
            return ""
        text = f"{self.family.title}, {self.family.link} link"
        if self.design.names_its_event:
            return f"{text}; the event is {self.design.response[2:-1]}"
        if outcomes.is_binary:
            other, event = outcomes.labels
            return f"{text}; the event is {self.design.response.strip('`')} = {event}, against {other}"
        if outcomes.has_binomial_trials:
            events, trials = outcomes.events.sum(), np.sum(outcomes.sizes)
            return f"{text}; {events:,.0f} events in {trials:,.0f} trials"
        return text

    @property
    def covariance(self) -> Covariance:
        return self.model.cov

    @property
    def robust(self) -> RobustFit | None:
        return self.model.robust

    @property
    def clusters(self) -> tuple[ClusterInfluence, ...]:
        return self.model.clusters

    @cached_property
    def fixed_effects(self) -> tuple[FixedEffects, ...]:
        """Describes the fixed effects, whether they were absorbed or written out."""
        return describe_effects(self.design.fixed_effects)

    @cached_property
    def own_model(self) -> Model:
        """Returns the same fit from a formula of ours, which can be worked out at other values."""
        own = self.problem.own
        if own is self.problem:
            return self.model
        in_fit = {column.name for column in self.design.columns}
        given = self.problem.design.columns
        gone = {self.problem.own_column(j) for j, column in enumerate(given) if column.name not in in_fit}
        kept = (j for j in range(len(own.design.columns)) if j not in gone)
        return Model(own, fit_design(own.design.take_columns(kept)))

    @property
    def formula(self) -> str:
        return self.design.formula

    @property
    def n(self) -> int:
        return self.fit.n

    @property
    def n_coefficients(self) -> int:
        return self.fit.rank

    @property
    def perfect(self) -> bool:
        return self.fit.perfect

    @property
    def errors(self) -> str:
        return self.covariance.description

    @property
    def command(self) -> str | None:
        return self.invocation.command()

    @property
    def dropped(self) -> str:
        return describe_dropped(self.design.dropped) if self.design.dropped.total else "none dropped"

    @property
    def left_out(self) -> str:
        return describe_choice(self.design.dropped, self.options)

    @property
    def weighted(self) -> bool:
        return self.design.outcomes.given_weights is not None or self.options.weights is not None

    @property
    def weighting(self) -> str:
        return describe_weighting(self.weighted, self.design, self.options)

    @property
    def variable_labels(self) -> dict[str, str]:
        """Returns the labels that the data's file gives the model's columns."""
        used = set(names_in_code(self.formula))
        return {
            name: label
            for name, label in self.source.variable_labels.items()
            if name in used or name in self.options.named_columns
        }

    @property
    def doubts_in_new_rows(self) -> list[str]:
        if (table := self.problem.new_table) is None:
            return []
        return [f"In the new rows: {text}" for text in (*table.source.warnings, *table.source.guesses)]

    @property
    def title(self) -> str:
        kind = self.family.title[0].upper() + self.family.title[1:]
        response = self.design.response
        name = plain(response) if "cbind(" in response else response.strip("`")
        return self.options.title or f"{kind} of {name}"

    @property
    def status(self) -> Status:
        return self.verdict.assessment.status

    @property
    def headline(self) -> str:
        return self.verdict.headline

    @property
    def checks(self) -> tuple[Finding, ...]:
        return self.verdict.findings

    @property
    def plan(self) -> ToldPlan | None:
        return None if self.verdict.plan is None else tell_plan(self.verdict.plan.refit)

    @property
    def refits(self) -> tuple[Refit, ...]:
        return self.verdict.refits

    @cached_property
    def means(self) -> dict[str, tuple[Mean, ...]]:
        """Returns the adjusted means of each effect, which are empty for a number of many values."""
        return {
            topic.name: adjusted_means(topic, self.model.respondent, self.covariance, self.options.alpha)
            for topic in self.model.topics.each
        }

    @cached_property
    def columns(self) -> tuple[ColumnSummary, ...]:
        return summarise_columns(self.problem)

    @property
    def response_kind(self) -> str:
        return response_of(self.model).kind

    @property
    def effects(self) -> tuple[ToldEffect, ...]:
        return self.verdict.effects

    @property
    def conclusions(self) -> tuple[Conclusion, ...]:
        return self.verdict.conclusions

    @property
    def consequences(self) -> str:
        return self.verdict.consequences

    @cached_property
    def listed_order(self) -> list[int]:
        """Returns the places of the coefficients in the order that the user's own design had."""
        return sorted(range(self.fit.p), key=lambda j: self.design.columns[j].position)

    def shown_coefficient(self, j: int) -> Coefficient:
        """Returns a coefficient, as infinite where it runs off and its size is only where the fit stopped."""
        found = self.coefficients[j]
        return replace(found, estimate=found.estimate * math.inf) if self.fit.infinite[j] else found

    def conclusions_on(self, name: str) -> Sequence[ToldEffect | Conclusion]:
        """Returns the effects of a variable or a term, or the conclusion on a coefficient.

        What is not in focus gets a verdict of its own.
        """
        problem = replace(self.problem, options=replace(self.options, focus=name))
        design = problem.design
        columns = {design.columns[j].name for j in focus_columns(design, problem.options)}
        model = Model(problem, self.fit, self.selection)
        topics = {topic.name for topic in model.topics.each}
        verdict = self.verdict if topics <= {effect.name for effect in self.effects} else judge(model)
        coefficients = [conclusion for conclusion in verdict.conclusions if conclusion.name in columns]
        if coefficients and not names_a_term(design, name):
            return coefficients
        return [effect for effect in verdict.effects if effect.name in topics]

    def leading_effects(self, most: int) -> list[ToldEffect]:
        """Picks the effects that move, and then the strongest, and returns them in the model's order."""
        ranked = sorted(self.effects, key=lambda told: (GRAVITY.index(told.status), -told.effect.strength))
        chosen = {effect.name for effect in ranked[:most]}
        return [effect for effect in self.effects if effect.name in chosen]

    def check(self, name: str) -> Finding:
        return next(check for check in self.checks if check.name == name)

    def checks_in(self, section: str) -> list[tuple[Finding, tuple[str, ...]]]:
        """Returns the findings that a section of the report shows, each with the names of its plots."""
        shown = {finding.name for finding in self.shown_checks}
        own = [check for check in CHECKS if check.name in shown]
        return [(self.check(check.name), check.plots) for check in own if check.section == section]

    @property
    def shown_checks(self) -> list[Finding]:
        """Pages leave out those that could not apply to this family or response, or without a search."""
        own = [check for check in self.checks if self.family.has_check(check.name)]
        unasked = ["selection"] if self.selection is None else []
        if self.event is not None:
            unasked.append("dispersion")
        return [check for check in own if check.name not in unasked]

    def checks_without(self, positions: Array) -> tuple[Finding, ...] | None:
        """Returns the findings on the other rows, or None if too few remain."""
        rest = self.model.without(positions)
        return None if rest is None else judge_without_refits(rest)
