"""Fits a design in the way that its family needs: by least squares, or by Fisher scoring."""

from dataclasses import replace

from regreport.arrays import Array, all_but
from regreport.exceptions import ModelError
from regreport.fitting.design import Design
from regreport.fitting.fit import Fit, least_squares
from regreport.fitting.reported import fit_by_glm, fit_by_least_squares
from regreport.fitting.responses import Response, outcomes_of
from regreport.fitting.working import fit_working, started
from regreport.words import listing


def prepared(design: Design, response: Response) -> Design:
    """Makes a design that holds the user's response and weights ready to be fitted."""
    if design.absorbed and not design.family.can_absorb:
        written = " + ".join(f"factor({name})" for name in design.absorbed)
        raise ModelError(
            f"Only least squares can absorb {listing(design.absorbed)} behind a |. Write + {written} "
            "among the terms, or leave it out and give --cluster."
        )
    return started(design, outcomes_of(design, response)) if design.family.is_generalised else design


def reweighted(design: Design, weights: Array | None) -> Design:
    if design.family.is_generalised:
        return started(design, replace(design.outcomes, given_weights=weights))
    return replace(design, weights=weights)


def fit_design(design: Design) -> Fit:
    """Fits quickly, for the many trials of a verdict or a search."""
    return fit_working(design) if design.family.is_generalised else least_squares(design)


def fit_reported(design: Design) -> Fit:
    """Fits with statsmodels, for numbers that a report prints."""
    return fit_by_glm(design) if design.family.is_generalised else fit_by_least_squares(design)


def refit_without(fit: Fit, positions: Array) -> Fit | None:
    """Returns the fit without these rows, or None where too few remain."""
    try:
        return fit_design(fit.design.take_rows(all_but(fit.n, positions)))
    except ModelError:
        return None
