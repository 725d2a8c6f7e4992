"""Formats that are not read. Each is named, with the way to get a table out of it."""

import re

from regreport.exceptions import DataError

_AS_CSV = "Export the table as CSV"
_UNPACK = "Unpack it first"
_FROM_PYTHON = "Load it in Python and pass the frame, or save it as Parquet"
_IN_A_SPREADSHEET = "Open it in a spreadsheet program and save it as xlsx or CSV"
_FIND_THE_DATA = "Name the file that holds the table"
_BINARY = (
    (rb"SQLite format 3\x00", "an SQLite database", _AS_CSV),
    (rb".{8}DUCK.\x00", "a DuckDB database", _AS_CSV),
    (rb"\x00\x01\x00\x00Standard (Jet|ACE)", "an Access database", _AS_CSV),
    (rb"[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f]...\x00.{24}\w.{9}\x00[CNDFLM]", "a dBase table", _AS_CSV),
    (
        rb"\x80[\x02-\x05][\x95c\](}]|c(pandas[\w.]+|copy_reg)\n\w+\np\d",
        "a Python pickle, which could run code",
        "If you trust it, load it in Python and pass the frame",
    ),
    (rb"\x93NUMPY", "a NumPy array", _FROM_PYTHON),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "Save the table with writetable, as CSV"),
    (rb"\x89HDF\r\n", "an HDF5 file", _FROM_PYTHON),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _FROM_PYTHON),
    (rb"FEA1\x00", "a Feather file of version 1", _FROM_PYTHON),
    (rb"Obj\x01", "an Avro file", _FROM_PYTHON),
    (rb"ORC[\x00-\x08\x0b\x0e-\x1f]|ORC\n[\x00-\x1f]", "an ORC file", _FROM_PYTHON),
    (rb".{0,210}SPSS PORT FILE|.{456,480}SPSSPORT", "an SPSS portable file", "Save it as .sav"),
    (rb"\*\*COMPRESSED\*\*", "a SAS CPORT file", "Import it with PROC CIMPORT, and give the sas7bdat file"),
    (rb"\x00{12}\xc2\xea\x81\x63", "a SAS catalogue", "Give the sas7bdat file"),
    (rb".{257}ustar(\x0000|  \x00)", "a tar archive", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (rb"%PDF-", "a PDF document", _FIND_THE_DATA),
    (rb"\{\\rtf", "an RTF document", "Save it as plain text"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "an image", _FIND_THE_DATA),
)
_TEXT = (
    (rb"<.*urn:schemas-microsoft-com:office:spreadsheet", "an Excel 2003 XML workbook", _IN_A_SPREADSHEET),
    (
        rb"(?=<).*<(!doctype html|html|table|head|body)[\s>]|MIME-Version:",
        "an HTML page",
        f"{_IN_A_SPREADSHEET}; if it was meant to be a download, fetch the raw file",
    ),
    (rb"<\?xml", "an XML document", _AS_CSV),
    (rb"(%[^\n]*\n\s*)*+@relation\s", "an ARFF file", _AS_CSV),
    (rb"ID;P[^\n]*\n[BPFC];", "a SYLK sheet", _IN_A_SPREADSHEET),
    (rb"version \S+git-lfs\S+\s+oid ", "a Git LFS pointer", "Fetch the data with git lfs pull"),
)


def refuse_foreign(data: bytes, name: str) -> None:
    head = data[: 1 << 16]
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")  # UTF-16 too.
    for formats, start, flags in ((_BINARY, head, re.DOTALL), (_TEXT, text, re.DOTALL | re.IGNORECASE)):
        for signature, kind, cure in formats:
            if re.match(signature, start, flags):
                raise DataError(f"{name} is {kind}, and that is not read. {cure}.")
