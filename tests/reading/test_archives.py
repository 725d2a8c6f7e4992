"""Packed files, and formats that are not read."""

import bz2
import contextlib
import gzip
import io
import lzma
import pickle
import sqlite3
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from regreport import RegreportError, limits
from regreport.writers.names import data_stem
from tests.reading.support import read

TABLE = b"x,y\n1,2\n3,4\n"
FRAME = pd.DataFrame({"x": [1, 3], "y": [2, 4]})


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def test_a_zip_gives_its_table_and_not_the_papers_beside_it():
    papers = {"d/": "", "README.txt": "Hello", "__MACOSX/d/._t.csv.gz": "\0", "paper.pdf": "%PDF-"}
    table = read(zipped({**papers, "d/t.csv.gz": gzip.compress(TABLE)}))
    assert table.values("y").values.tolist() == [2, 4] and "'d/t.csv.gz'" in table.source.notes[0]


def test_a_zip_of_several_tables_asks_which():
    packed = zipped({"a.csv": TABLE, "b.csv": TABLE + b"5,6\n"})
    with pytest.raises(RegreportError, match=r"'a.csv' and 'b.csv'.*--sheet"):
        read(packed)
    assert [len(read(packed, sheet=sheet)) for sheet in ("b.csv", 1)] == [3, 2]


def test_the_sheet_of_a_zipped_workbook():
    FRAME.to_excel(book := io.BytesIO(), sheet_name="S")
    assert len(read(zipped({"t.xlsx": book.getvalue()}), sheet="S")) == 2


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, lambda data: zipped({"t.csv": data})])
def test_each_packing_is_held_to_the_limit(pack, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    with pytest.raises(RegreportError, match="unpacks to more"):
        read(pack(TABLE * 100))


def test_a_report_is_named_without_the_packing():
    assert {data_stem(name) for name in ("d.csv.xz", "d.csv.bz2", "d.CSV.GZ", "d.zip", "d.rds")} == {"d"}


def write_sqlite(path):
    with contextlib.closing(sqlite3.connect(path)) as database:
        FRAME.to_sql("t", database)


def write_tar(path):
    with tarfile.open(path, "w:gz") as archive:
        archive.addfile(tarfile.TarInfo("t.csv"))


def write_npy(path):
    with path.open("wb") as file:
        np.save(file, FRAME.to_numpy())


FOREIGN = {
    "SQLite": write_sqlite,
    "pickle": lambda path: path.write_bytes(pickle.dumps(FRAME)),
    "Python pickle": lambda path: path.write_bytes(pickle.dumps(FRAME, protocol=0)),
    "HTML": lambda path: path.write_text(FRAME.to_html()),
    "HTML page": lambda path: path.write_text("\n<!DOCTYPE html>\n<p>x,y</p>", "utf-16"),
    "ARFF": lambda path: path.write_text("% Title\n%\n\n@RELATION t\n@attribute x real\n@data\n1\n"),
    "SPSS portable": lambda path: pyreadstat.write_por(FRAME, str(path)),
    "tar": write_tar,
    "NumPy": write_npy,
}


@pytest.mark.parametrize("kind", FOREIGN)
def test_a_format_that_is_not_read_is_named(kind, tmp_path):
    FOREIGN[kind](tmp_path / "t")
    with pytest.raises(RegreportError, match=f"{kind}.*is not read"):
        read((tmp_path / "t").read_bytes())


@pytest.mark.parametrize("name", ["ORC", "BZh9", "<5 years", "% share", "ID;P", "version"])
def test_a_header_is_not_taken_for_a_signature(name):
    assert read(f"{name},x,y\n1,2,3\n").names == [name, "x", "y"]
