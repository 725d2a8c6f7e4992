"""The tables of unusual rows and of their cutoffs."""

import numpy as np

from regreport.analysis import Analysis
from regreport.plots.marked import MarkedRows
from regreport.verdict.evidence.unusual import ROBUST_RESIDUAL
from regreport.words import fixed, number, p_value, shorten
from regreport.writers.grids.grid import Grid, decimals, left_out, numbers, texts


def _robust_view(analysis: Analysis, i: int) -> str:
    robust = analysis.robust
    if analysis.observations.leverage[i] == 1:
        return "leverage 1"
    if robust is None:
        return ""
    off = abs(robust.residuals[i]) > ROBUST_RESIDUAL
    if robust.distances is not None and robust.distances[i] > robust.distance_cutoff:
        return "bad\u00a0leverage" if off else "good\u00a0leverage"
    return "vertical" if off else ""


def unusual_rows(analysis: Analysis, marked: MarkedRows) -> Grid | None:
    design, rows, at = analysis.design, analysis.observations, marked.listed
    if not len(at):
        return None
    flagged = {name: mask[at] for name, mask in rows.flagged(analysis.cutoffs).items()}
    named = np.isin(at, marked.named)
    columns = [numbers("Row", design.rows[at], str, named)]
    if design.labels is not None:
        columns.append(texts("Label", (shorten(design.label(i), 30) for i in at), named))
    small = decimals(2 if design.n < 1000 else 4)
    columns += [
        numbers("Observed", rows.observed[at], None if (rows.observed % 1).any() else decimals(0)),
        numbers("Fitted", rows.fitted[at]),
        numbers("Deleted t", rows.studentized_deleted[at], decimals(2), flagged["studentized_deleted"]),
        numbers("Bonf. p", rows.bonferroni_p[at], p_value, flagged["bonferroni_p"]),
        numbers("Leverage", rows.leverage[at], small, flagged["leverage"]),
        numbers("Cook's D", rows.cooks_d[at], small, flagged["cooks_d"]),
        numbers("DFFITS", rows.dffits[at], decimals(2), flagged["dffits"]),
        numbers("DFBETAS", rows.dfbetas.largest_by_row[at], decimals(2), flagged["dfbetas"]),
        numbers("COVRATIO", rows.covratio[at], small, flagged["covratio"]),
    ]
    if not analysis.family.is_generalised:
        columns.append(texts("Robust view", (_robust_view(analysis, i) for i in at)))
    note = left_out(len(at), marked.total, "flagged rows", "an output ending in .csv") + (
        "A marked number is beyond its cutoff, and a marked row is named by a check. "
        "DFBETAS is the largest in size."
    )
    if any(check.name == "dispersion" and check.raised for check in analysis.checks):
        note += " All but the leverage assume the family's spread, which these rows do not have."
    if (rows.leverage[at] == 1).any():
        note += (
            " At a leverage of 1 the fit passes through the row, so measures of deleting it are undefined."
        )
    if analysis.fit.df_residual < 2:
        note += (
            " With one residual degree of freedom, deleting any row leaves a perfect fit, "
            "so most measures are undefined."
        )
    return Grid("The most unusual rows", columns, note, design.rows[at].tolist())


def row_summary(analysis: Analysis, i: int) -> str:
    rows = analysis.observations
    return (
        f"{shorten(analysis.design.mention(i), 90)}: deleted t {fixed(rows.studentized_deleted[i])}, "
        f"leverage {number(rows.leverage[i], 2)}, Cook's D {number(rows.cooks_d[i])}, "
        f"DFFITS {fixed(rows.dffits[i])}"
    )


def cutoffs(analysis: Analysis) -> Grid:
    limits, rows = analysis.cutoffs, analysis.observations
    beyond = {name: int(mask.sum()) for name, mask in rows.flagged(limits).items()}
    very_high = np.count_nonzero(rows.leverage > limits.leverage_very_high)
    moderate = np.count_nonzero((rows.leverage > 0.2) & (rows.leverage <= 0.5))
    major = np.count_nonzero(rows.cooks_d >= limits.cooks_d_major)
    rules = limits.rules
    bonferroni = f"t(1 − α/2n) at {limits.bonferroni_p:g}"
    lines = [
        (
            "Studentized deleted residual",
            rules["studentized_deleted"],
            f"± {limits.studentized_deleted:g}",
            beyond["studentized_deleted"],
        ),
        ("Bonferroni outlier test", bonferroni, f"± {fixed(limits.bonferroni_t)}", beyond["bonferroni_p"]),
        ("Leverage, high", rules["leverage"], number(limits.leverage), beyond["leverage"]),
        ("Leverage, very high", "3p/n", number(limits.leverage_very_high), very_high),
        ("Leverage, moderate in any model", "0.2 to 0.5", "0.2", moderate),
        ("Leverage, high in any model", "above 0.5", "0.5", np.count_nonzero(rows.leverage > 0.5)),
        ("Cook's D, moderate", rules["cooks_d"], number(limits.cooks_d), beyond["cooks_d"]),
        ("Cook's D, major", "50th percentile, or 1", number(limits.cooks_d_major), major),
        ("DFFITS", rules["dffits"], f"± {number(limits.dffits)}", beyond["dffits"]),
        ("DFBETAS", rules["dfbetas"], f"± {number(limits.dfbetas)}", beyond["dfbetas"]),
        ("COVRATIO", rules["covratio"], f"1 ± {number(limits.covratio)}", beyond["covratio"]),
        ("VIF", rules["vif"], f"{limits.vif:g}", None),
        ("Condition index", rules["condition_index"], f"{limits.condition_index:g}", None),
        ("Variance proportion", rules["variance_proportion"], f"{limits.variance_proportion:g}", None),
    ]
    measures, stated, values, counts = zip(*lines, strict=True)
    columns = [
        texts("Measure", measures),
        texts("Rule", stated),
        texts("Here", values),
        numbers("Rows beyond", counts, decimals(0)),
    ]
    note = "A cutoff marks a row as worth a look. It is no test: sound models have such rows too."
    return Grid("Cutoffs", columns, note)
