"""Sizes past which input is refused before memory is allocated. docs/input.md and docs/models.md list them."""

FORMULA_CHARACTERS = 50_000
FORMULA_DEPTH = 40
TERMS = 2_000
COEFFICIENTS = 2_000
DESIGN_CELLS = 250_000_000
BASIS_COLUMNS = 100
UNPACKED_BYTES = 4 * 1024**3
SHEET_CELLS = 50_000_000
SUBSET_TERMS = 22
