"""Adopts fitted statsmodels results: their design, rows, weights and covariance. They are only read."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from regreport.arrays import Array
from regreport.exceptions import DataError, ModelError, OptionError, RegreportError
from regreport.fitting.design import Column, Design, Dropped, Variable
from regreport.fitting.families import family_of
from regreport.fitting.fitted_errors import fitted_clusters, fitted_error_spec
from regreport.fitting.fitted_families import FittedModel, describe_fitted
from regreport.fitting.fitted_frame import (
    column_holding,
    column_names,
    fitted_table,
    formula_spec,
    materialise,
    names_in_code,
)
from regreport.fitting.fitters import prepared
from regreport.fitting.matrix import Matrix
from regreport.fitting.new_rows import NewRows, named_new_rows, new_labels, record_problem
from regreport.fitting.refusals import checked_model, require_best_fit
from regreport.fitting.rows import RowExtras, chosen_rows, repeated_rows
from regreport.formula.evaluate import Evaluator
from regreport.formula.syntax import parse_expression, quote_name
from regreport.formula.terms import formula_text
from regreport.options import LINKS, ModelOptions
from regreport.reading.columns import Levels, Numbers, Values
from regreport.reading.frames import index_labels
from regreport.reading.table import Table, as_text, cell_text


@dataclass(frozen=True)
class _UserTerm:
    name: str
    factors: tuple[str, ...]
    columns: list[int]


@dataclass(frozen=True)
class Adopted:
    """Holds fitted results as a design and a table of ours, and codes new rows with the user's formula."""

    design: Design
    table: Table
    data: Any  # statsmodels' own, which can be pickled where patsy's description of the design cannot.
    options: ModelOptions  # The user's, with the results' family and the columns that hold their weights.
    is_spelt: bool  # Whether the formula, the user's frame and these options are enough to repeat the fit.

    @property
    def spec(self) -> Any:
        return formula_spec(self.data)

    def new_rows(self, chosen: Design, table: Table, options: ModelOptions) -> NewRows:
        new, offset = self._new_rows(chosen, table, options), np.zeros(len(table))
        for term in chosen.offset_terms:
            offset += Evaluator(table).numbers(parse_expression(term.removeprefix("offset")), "The offset")
        lacking = dict.fromkeys(np.flatnonzero(~np.isfinite(offset)).tolist(), "the offset is missing")
        return replace(new, offset=offset, problems=lacking | new.problems)

    def _new_rows(self, chosen: Design, table: Table, options: ModelOptions) -> NewRows:
        if self.spec is None:
            return named_new_rows(chosen, table)
        sources = [name for name in self.table.names if quote_name(name) in self.design.predictors]
        frame = pd.DataFrame({name: self._new_column(name, table) for name in sources}, range(len(table)))
        problems = {}
        for name, column in frame.items():
            for position in np.flatnonzero(column.isna()):
                problems[int(position)] = f"{name} is missing, or a level that was not fitted"
        usable = frame.drop(index=list(problems)).infer_objects()  # formulaic codes an object as a factor.
        matrix = np.full((len(table), len(self.spec.column_names)), np.nan)
        if len(usable):
            matrix[usable.index] = materialise(self.spec, usable)
        record_problem(problems, ~np.isfinite(matrix).all(axis=1), "a term has no finite value")
        columns = dict(zip(self.spec.column_names, matrix.T, strict=True))
        return NewRows(len(table), columns, problems, new_labels(table, options))

    def _new_column(self, name: str, table: Table) -> Any:
        if isinstance(self.design.predictors[quote_name(name)].values, Levels):
            cells = self.table.cells[self.table.names.index(name)]
            fitted = cells.iloc[self.design.rows - 1].drop_duplicates()
            originals = {cell_text(value): value for value in fitted}
            return pd.Series([originals.get(text) for text in table.levels(name).texts()], dtype=object)
        values = table.values(name, want_numbers=True)
        if isinstance(values, Levels):
            raise DataError(
                f"{name} holds text in the new rows, and numbers in the model. Correct the new rows."
            )
        return values.values


def adopt(results: Any, options: ModelOptions) -> Adopted:
    model = checked_model(results)
    if options.weights is not None:
        raise OptionError(
            "Fitted results keep their own weights. Leave out weights, or pass a formula and data."
        )
    data, fitted = model.data, describe_fitted(results)
    missing = np.asarray(getattr(data, "missing_row_idx", None) or [], dtype=int)
    used = np.delete(np.arange(len(model.endog) + len(missing)), missing)
    given = fitted_table(data, fitted.response_name, fitted.response.values, used, missing)
    table, design = _with_offsets(given, used, fitted, _design(model, fitted, given, used))
    table, options = _with_options(table, used, fitted, options)
    if options.cov_type is None and not options.cluster:
        errors = fitted.errors(fitted_error_spec(results))
        design = replace(design, errors=errors, clusters=fitted_clusters(results))
        if fitted.family.is_generalised and errors.kind in ("HC1", "HC2", "HC3"):
            table.note(
                f"The errors are {errors.kind}, as asked. In this model statsmodels gives HC0 for that."
            )
    require_best_fit(results, fitted, design)

    extras = RowExtras.read(table, options, {})
    among, by_choice = chosen_rows(table, options)
    wanted = np.isin(used, among)
    incomplete = np.intersect1d(missing, among)
    if design.weights is not None and (weightless := wanted & (design.weights == 0)).any():
        by_choice["weights"] = int(weightless.sum())
        wanted &= ~weightless
        table.note(
            "Rows of weight zero are left out, as in R. statsmodels counts them in its degrees of freedom."
        )
    kept = np.flatnonzero(wanted)
    for name, mask in extras.unusable.items():
        if len(lacking := used[kept][mask[used[kept]]]):
            raise DataError(f"{name} is missing in row {lacking[0] + 1}, which the model uses. Fill it in.")
    dropped = Dropped(len(incomplete), _missing_by_column(design, table, incomplete), by_choice)
    if options.frequencies is not None:
        kept = kept[repeated_rows(table.take(used[kept]), options.frequencies, len(design.columns))]
    design = design if np.array_equal(kept, np.arange(design.n)) else design.take_rows(kept)
    if not options.id:  # The labels that came with the results stay.
        extras = replace(extras, labels=None)
    design = extras.attach(design, used[kept], options)
    design = prepared(replace(design, dropped=dropped), fitted.response.take(kept))
    holds_theta = design.family != family_of(options)
    has_unnamed_weights = design.outcomes.given_weights is not None and options.weights is None
    is_spelt = table is given and not holds_theta and not has_unnamed_weights
    return Adopted(design, table, data, options, is_spelt)


def _with_offsets(table: Table, used: Array, fitted: FittedModel, design: Design) -> tuple[Table, Design]:
    """Adds the offsets, each spelt by the column that holds it, so that refits and new rows have them too."""
    if not fitted.offsets:
        return table, design
    terms = []
    for key, values in fitted.offsets.items():
        with np.errstate(over="ignore"):
            logged, name = column_holding(table, used, np.exp(values), key)
        if logged is table or key == "exposure":
            table, term = logged, f"log({quote_name(name)})"
        else:
            table, name = column_holding(table, used, values, key)
            term = quote_name(name)
        terms.append(f"offset({term})")
    offset, formula = np.sum(list(fitted.offsets.values()), axis=0), " + ".join([design.formula, *terms])
    return table, replace(
        design, formula=formula, target=design.target - offset, offset=offset, offset_terms=tuple(terms)
    )


def _with_options(
    table: Table, used: Array, fitted: FittedModel, options: ModelOptions
) -> tuple[Table, ModelOptions]:
    """Puts the results' family, frequencies and weights into the options, with columns to hold them."""
    family = fitted.family
    if options.family not in ("gaussian", family.name) or options.link not in (None, family.link):
        raise OptionError(
            f"Fitted results keep their own family, here {family.name} with the {family.link} link. For "
            "another, pass a formula and data."
        )
    link = None if family.link == LINKS[family.name][0] else family.link
    options = replace(options, family=family.name, link=link)
    if fitted.frequencies is not None:
        if options.frequencies is not None:
            raise OptionError("These results have frequencies of their own. Leave out frequencies.")
        table, name = column_holding(table, used, fitted.frequencies, "freq_weights")
        options = replace(options, frequencies=name)
    if family.is_generalised and (fitted.weights != 1).any():  # They may be the trials.
        table, name = column_holding(table, used, fitted.weights, "var_weights")
        options = replace(options, weights=name)
    return table, options


def _design(model: Any, fitted: FittedModel, table: Table, used: Array) -> Design:
    data = model.data
    exog = np.array(model.exog, dtype=float, order="F")  # The user may change theirs later.
    names = column_names(data)
    names = [name if names.count(name) == 1 else f"{name} ({j + 1})" for j, name in enumerate(names)]
    constant = next((j for j in range(len(names)) if exog[0, j] and np.ptp(exog[:, j]) == 0), None)
    spec = formula_spec(data)
    terms, factors = _user_terms(spec, names, constant)
    terms.sort(key=lambda term: len(term.factors))
    columns = [Column(names[j], names[j], None, j) for j in ([] if constant is None else [constant])]
    columns += [
        Column(names[j], _label(names[j]), term.name, j)
        for term in terms
        for j in term.columns
        if j != constant
    ]
    variables, predictors = _variables(terms, factors, exog, table if spec is not None else None, used)
    weights = fitted.weights
    if not np.isfinite(weights).all() or (weights < 0).any():
        raise ModelError("These results have negative or missing weights. Correct them and fit again.")
    labels = None if data.row_labels is None else index_labels(data.row_labels)
    if labels is not None and data.row_labels.name is None and np.array_equal(data.row_labels, used):
        labels = None
    formula = getattr(data, "formula", None)
    response = (
        fitted.response_name
        if spec is not None or fitted.response_name != data.ynames
        else quote_name(fitted.response_name)
    )
    if not isinstance(formula, str):
        formula = formula_text(response, (term.name for term in terms), constant is not None)
    elif fitted.response_name != data.ynames:
        formula = f"{response} ~{formula.partition('~')[2]}"
    return Design(
        family=fitted.family,
        formula=formula,
        response=response,
        target=fitted.response.values,
        matrix=Matrix.of(exog).take_columns(column.position for column in columns),
        columns=tuple(columns),
        term_variables={term.name: frozenset(term.factors) for term in terms},
        variables=variables,
        predictors=predictors,
        sources={name: variable.sources for name, variable in variables.items()},
        rows=used + 1,
        labels=None if labels is None else as_text(labels).to_numpy(dtype=object),
        weights=None if (weights == 1).all() else weights,
    )


def _label(name: str) -> str:
    """Turns a column's name, such as C(g)[T.b]:x, into a label, such as 'g: b × x'."""
    return " × ".join(
        re.sub(r"^(?:C\((\w+).*\)|(.+?))\[T\.(.*)\]$", r"\1\2: \3", part)
        for part in re.split(r"(?<=[\])\w]):(?![^\[]*\])", name)
    )


def _user_terms(spec: Any, names: list[str], constant: int | None) -> tuple[list[_UserTerm], set[str]]:
    """Returns the terms of the user's formula, and which of their variables are factors."""
    if spec is None:
        quoted = enumerate(map(quote_name, names))
        return [_UserTerm(name, (name,), [j]) for j, name in quoted if j != constant], set()
    if hasattr(spec, "factor_infos"):
        spans = {
            tuple(f.name() for f in term.factors): range(len(names))[span]
            for term, span in spec.term_slices.items()
        }
        factors = {factor.name() for factor, info in spec.factor_infos.items() if info.type == "categorical"}
    else:
        spans = {tuple(f.expr for f in term.factors): found for term, found in spec.term_indices.items()}
        factors = {name for name, (kind, _) in spec.encoder_state.items() if kind.value == "categorical"}
    terms = [_UserTerm(":".join(key), key, list(span)) for key, span in spans.items()]
    return [term for term in terms if term.columns != [constant]], factors


def _variables(
    terms: list[_UserTerm], factors: set[str], exog: Array, table: Table | None, used: Array
) -> tuple[dict[str, Variable], dict[str, Variable]]:
    """Returns the formula's variables, and the frame's columns behind them."""
    variables: dict[str, Variable] = {}
    predictors: dict[str, Variable] = {}
    main_effects = (term for term in terms if len(term.factors) == 1 and term.columns)
    coded = {term.name: exog[:, term.columns[0] : term.columns[-1] + 1] for term in main_effects}
    for name in dict.fromkeys(name for term in terms for name in term.factors):
        behind = _columns_named(name, name in factors, table, used)
        source = next(iter(behind.values())).values if len(behind) == 1 else None
        most_levels = coded[name].shape[1] + 1 if name in coded else np.inf
        if name in factors and isinstance(source, Levels) and len(source.names) <= most_levels:
            values: Values = source
        elif name in factors and name in coded:  # Made in the formula, as bands of a number are.
            distinct, codes = np.unique(coded[name], axis=0, return_inverse=True)
            values = Levels(codes, tuple(f"level {i + 1}" for i in range(len(distinct))))
            behind = _columns_named(name, False, table, used)
        elif name in coded:
            values = Numbers(coded[name][:, 0] if coded[name].shape[1] == 1 else coded[name])
        elif quote_name(name) in behind:
            values = behind[quote_name(name)].values
        else:
            predictors |= behind
            continue
        behind = behind or {name: Variable(name, values, frozenset([name]))}
        variables[name] = Variable(name, values, frozenset(behind))
        predictors |= behind
    return variables, predictors


def _columns_named(code: str, as_factor: bool, table: Table | None, used: Array) -> dict[str, Variable]:
    """Returns the frame's columns that a variable's code mentions. Results of arrays have no table."""
    if table is None:
        return {}
    mentioned = [code] if code in table.names else names_in_code(code)
    if re.match(r"C\(", code) and "C" in mentioned:
        mentioned.remove("C")
    found = {}
    for name in (name for name in mentioned if table.names.count(name) == 1):
        try:
            values = table.levels(name) if as_factor else table.values(name, want_numbers=True)
        except RegreportError:
            continue
        if not values.missing[used].any():
            key = quote_name(name)
            found[key] = Variable(key, values, frozenset([key])).take(used).without_unused()
    return found


def _missing_by_column(design: Design, table: Table, missing: Array) -> dict[str, int]:
    if not len(missing):
        return {}
    mentioned = set(names_in_code(design.formula))
    counts = {
        name: int(column.iloc[missing].isna().sum())
        for name, column in zip(table.names, table.cells, strict=True)
    }
    if all(rows == len(missing) for rows in counts.values()):
        return {}  # Results fitted on arrays do not say which value was missing.
    return {name: rows for name, rows in counts.items() if rows and name in mentioned}
