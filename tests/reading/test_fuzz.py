"""Damaged input gives a result or our own error. HYPOTHESIS_PROFILE=long tries far more of it."""

import contextlib
import random

import numpy as np
import pytest
from hypothesis import settings

from regreport import RegreportError
from regreport.fitting.from_formula import build_design
from regreport.options import ModelOptions
from regreport.reading.columns import Levels
from tests.reading.support import read

ROUNDS = 5 * settings().max_examples
MARKS = [*",;\t|\"\n\r .-+:/#%$()'eE0159", "\n\n", "NA", "é", "−", "²", "٣", "\0", "1e999", "9" * 30, "Mean"]
FILES = [
    'name,x,y\n"Zoë",1.5,1200\nBob,-2,3400\nCy,3,56\nDi,4,7\n\nMean,1.6,1166\nSource: us\n',
    '"x" "y"\n"1" 1.5 2\n"3" 2.5 4\n"2" 3 1\n',
    "sep=;\nTitle\n\nx;y;note\n1,5;1.200\n2;3;ok\n",
    "# x\ty\n1\t2024-01-31\n2\t2024-02-01\n",
    'x,y\nAge,Score\n"{""ImportId"":1}",b\n1,2\n',
]
CELLS = [
    ["1,234.50", "($3)", "12"],
    ["1.234,5 €", "7 €", "1e3"],
    ["31/12/68", "13/01/70", "1/2/03"],
    ["2024-01-31T10:00:00+01:00", "1500-02-01", "9999-12-31"],
    ["2 Jan 1970", "1 February 2100", "3 Mar 99"],
    ["2024Q1", "01.2024", "Jan-24"],
    ["1:30:00", "6:15 pm", "2 days, 0:00:01.5", "PT1H"],
]
FORMULAS = [
    "y ~ x * g + I(x^2) - 1",
    'log(y) ~ poly(x, 2) + factor(g, ref="a")',
    "y ~ (. - g)^2 + I(x %in% c(1))",
]


def damaged(text, rng, marks=MARKS):
    for _ in range(rng.randint(0, 3)):
        at = rng.randint(0, len(text))
        text = text[:at] + rng.choice([*marks, "", text[at : at + 9]]) + text[at + rng.choice([0, 0, 1, 4]) :]
    return text


def sound_columns(content, **options):
    """How many columns could be read."""
    sound = 0
    with contextlib.suppress(RegreportError):
        table = read(content, **options)
        assert {len(cells) for cells in table.cells} == {len(table)}
        for name in table.names:
            with contextlib.suppress(RegreportError):
                values = table.values(name)
                assert len(values.missing) == len(table.levels(name).codes) == len(table)
                assert isinstance(values, Levels) or not np.isinf(values.values).any()
                sound += 1
    return sound


def test_delimited_text():
    rng = random.Random(1)
    encodings = ["utf-8", "utf-8", "cp1250", "utf-16"]
    files = (damaged(rng.choice(FILES), rng).encode(rng.choice(encodings), "replace") for _ in range(ROUNDS))
    assert sum(map(sound_columns, files)) > ROUNDS


def test_numbers_dates_and_times():
    rng, sound = random.Random(2), 0
    for _ in range(ROUNDS):
        cells = rng.choices(rng.choice(CELLS), k=3)
        cells[0] = damaged(cells[0], rng)
        options = rng.choice([{}, {}, {"decimal": ","}, {"date_format": damaged("%d/%m/%y", rng)}])
        sound += sound_columns("x\n" + "\n".join(cells), separator="\t", **options)
    assert sound > ROUNDS / 10


def test_formulas():
    rng, built = random.Random(3), 0
    table = read("x,y,g\n" + "".join(f"{i},{i * i % 7 + 1},{'ab'[i % 2]}\n" for i in range(1, 13)))
    for _ in range(ROUNDS):
        formula = damaged(rng.choice(FORMULAS), rng, [*MARKS, *"~*^`[]=<!&xg"])
        with contextlib.suppress(RegreportError):
            assert np.isfinite(build_design(formula, table, ModelOptions())[0].matrix.values()).all()
            built += 1
    assert built > ROUNDS / 10


@pytest.mark.parametrize("run", ['"', '" ', "*", "1", "1,", " ", "é", "<", "%\n", "#", "1:", "a"])
def test_a_long_run_of_one_mark_stalls_no_pattern(run):
    long = run * 30_000
    files = [f"x,y\n1,2\n3,4\n{long}", f"{long}\nx,y\n1,2\n", f"x\ty\n1\t{long}\n"]
    assert sum(sound_columns(text.encode("cp1252")) for text in files) > 0
