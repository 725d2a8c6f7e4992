"""Decides whether a column of text holds numbers, dates or levels, and refuses to guess."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, NoReturn, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from regreport.arrays import Array
from regreport.exceptions import DataError
from regreport.options import FileOptions
from regreport.reading import dates, durations
from regreport.reading.columns import TRUTH_LEVELS, Levels, Numbers, Values, date_text
from regreport.reading.numbers import MISSING, Written, marks_shown, may_be_lists, mostly, read_number
from regreport.words import count, listing

# What programs write for a missing value. Other spellings could be real levels.
_MISSING_LEVELS = frozenset({"NA", "#N/A", "NaN", "nan", "<NA>", "NULL"})
# These may as well mean "no dose", so they are missing only where a number is needed.
_NOTHING = frozenset({"none", "-", "--", "–", "—"})
_SHEET_ERROR = re.compile(r"#(REF!|DIV/0!|VALUE!|NAME\?|NUM!|NULL!|SPILL!|CALC!)|Err:5\d\d")
_FEW_LEVELS = 20
_PROBE = 200


@dataclass(frozen=True)
class Conventions:
    """Holds what the rest of the file says about how to read one column."""

    options: FileOptions
    customary_marks: str
    marks_elsewhere: set[str]  # The decimal marks that the model's other columns prove.
    typed: bool  # The source has types of its own, so text was stored as text on purpose.

    def decimal_for(self, written_mark: str) -> str | None:
        """Returns the decimal mark of a cell such as 1.234, or None if the signs are lacking or disagree."""
        signs = set(self.marks_elsewhere)
        if written_mark in self.customary_marks:
            signs.add(".")
        return signs.pop() if len(signs) == 1 else None

    @property
    def between_commas(self) -> bool:
        return "," in self.customary_marks

    @property
    def point_is_sure(self) -> bool:
        return self.decimal_for(".") == "." and (self.between_commas or bool(self.marks_elsewhere))


class Log(Protocol):
    """Takes the sentences on how a column was read."""

    def note(self, text: str) -> None: ...
    def guess(self, text: str) -> None: ...
    def warn(self, text: str) -> None: ...


class _Encoded(NamedTuple):
    texts: list[str]  # Each distinct text once.
    codes: Array  # For each row, the position of its text.


class TextColumn:
    def __init__(self, name: str, cells: pa.Array, rows: Array, conventions: Conventions, log: Log) -> None:
        self.name = name
        self.cells = pc.utf8_trim_whitespace(pc.fill_null(cells, ""))
        self.rows = rows
        self.conventions = conventions
        self.options = conventions.options
        self.log = log

    @property
    def _quoted_name(self) -> str:
        plain = re.fullmatch(r"[^\W\d][\w.]*", self.name)
        return self.name if plain else f"`{self.name.replace('`', '``')}`"

    @property
    def _as_factor(self) -> str:
        return f"factor({self._quoted_name})"

    @cached_property
    def _encoded(self) -> _Encoded:
        encoded = pc.dictionary_encode(self.cells)
        # Texts that differ only in their kind of space, or in how an accent is stored, count as one.
        plain = [
            " ".join(unicodedata.normalize("NFC", text).split()) for text in encoded.dictionary.to_pylist()
        ]
        codes = {text: code for code, text in enumerate(dict.fromkeys(plain))}
        merged = np.array([codes[text] for text in plain], dtype=int)
        return _Encoded(list(codes), merged[encoded.indices.to_numpy()])

    def values(self, want_numbers: bool) -> Values:
        probe = [text for text in self.cells[:_PROBE].to_pylist() if not self._is_missing_number(text)]
        self._refuse_likely_thousands(probe)
        self._doubt_lists(probe)
        quick = not self.conventions.typed and not dates.are_dotted_months(probe)
        if quick and (plain := self._plain_numbers()) is not None:
            return plain
        texts, codes = self._encoded
        present = {i: text for i, text in enumerate(texts) if not self._is_missing_number(text)}
        if not present:
            return Numbers(np.full(len(codes), np.nan))
        for index, text in present.items():
            if text[0] in "#E" and _SHEET_ERROR.fullmatch(text):
                self._refuse(
                    index, "which is a spreadsheet's error. Correct it, or declare it missing with --na"
                )
        if self._holds_dates(list(present.values())):
            found = self._dates_or_labels(present, want_numbers)
        elif mostly(durations.looks_like_duration, list(present.values())[:_PROBE]):
            found = self._durations_or_labels(present, want_numbers)
        else:
            found = self._numbers_or_labels(present, want_numbers)
        if isinstance(found, Numbers):
            self._tell_of_missing_numbers()
        return found

    def levels(self) -> Levels:
        texts, codes = self._encoded
        coded = {text: read_number(text) for text in texts if not self._is_missing_number(text)}
        order = {
            text: number.readings["."] for text, number in coded.items() if number and "." in number.readings
        }
        holds_numbers = bool(coded) and all(coded.values())
        absent = {"", *self.options.na, *self._usually_missing(holds_numbers)}
        names = sorted(set(texts) - absent)
        if names and {name.lower() for name in names} <= {"true", "false"}:
            return Levels(codes, tuple(text.capitalize() for text in texts)).recoded(TRUTH_LEVELS)
        if len(order) == len(coded):
            names.sort(key=lambda name: order.get(name, -np.inf))  # The level "None" precedes 5 and 10.
        self._doubt_levels(names)
        return Levels(codes, tuple(texts)).recoded(tuple(names))

    def _usually_missing(self, holds_numbers: bool) -> list[str]:
        """Returns the texts that are taken as missing, such as NA, unless --na says which those are."""
        if self.conventions.typed or self.options.na:
            return []
        spellings = MISSING - _NOTHING - {""} if holds_numbers else frozenset()
        found = sorted(
            text for text in self._encoded.texts if text in _MISSING_LEVELS or text.lower() in spellings
        )
        if found:
            self.log.guess(f"In {self.name}, {listing(found)} is read as missing; --na '' keeps it.")
        return found

    def _tell_of_missing_numbers(self) -> None:
        nothings = (text for text in self._encoded.texts if text.lower() in _NOTHING)
        if texts := [text for text in nothings if text not in self.options.na]:
            tell = self.log.warn if "none" in map(str.lower, texts) else self.log.guess
            tell(
                f"In {self.name}, {listing(map(repr, texts))} is read as missing. If so, give "
                f"--na={texts[0]}; if it is a value, write 0 for it, or use {self._as_factor}."
            )

    def _numbers_or_labels(self, present: dict[int, str], want_numbers: bool) -> Values:
        written = {i: number for i, text in present.items() if (number := read_number(text))}
        counts = np.bincount(self._encoded.codes)
        if counts[list(written)].sum() * 2 < counts[list(present)].sum():
            if written:
                self.log.warn(
                    f"{self.name} is read as a factor, although it holds numbers too, such as "
                    f"{present[next(iter(written))]!r}. Write {self._as_factor} if that is meant."
                )
            return self.levels()
        for index in present:
            if index not in written:
                self._refuse(index, self._why_no_number(index, want_numbers))
        if self.conventions.typed:
            if not want_numbers and self._are_few(len(written)) and all(map(str.isdigit, present.values())):
                return self._as_labels("numbers stored as text")
            self.log.note(f"{self.name} holds numbers stored as text, and is read as numbers.")
        return self._numbers(written)

    def _as_labels(self, kind: str) -> Levels:
        self.log.guess(
            f"{self.name} holds {kind}, and is read as a factor; "
            f"as.numeric({self._quoted_name}) reads it as a number."
        )
        return self.levels()

    def holds_plain_codes(self) -> bool:
        """Returns whether reading the cells as numbers loses nothing, such as a leading 0 or a 17th digit."""
        lossy = r"^0\d|^\d{16,}$|^\(|.-$|^\d+[eE]\d"  # Also labels such as (1), 20- and 2E3.
        return not pc.any(pc.match_substring_regex(self.cells, lossy)).as_py()

    def _doubt_levels(self, names: list[str]) -> None:
        spellings: dict[str, list[str]] = {}
        for name in names:
            spellings.setdefault(name.casefold(), []).append(name)
        if twins := [listing(map(repr, group)) for group in spellings.values() if len(group) > 1]:
            self.log.warn(
                f"{self.name} has levels that differ only in case: {'; '.join(twins[:3])}. "
                "They are kept apart; spell them alike if they are the same."
            )
        odd = [name for name in names if name.lower() in MISSING - {"none"}]
        if odd and "" not in self.options.na and "+" not in names:  # A design's levels are + and -.
            tell = self.log.guess if self.options.na or self.conventions.typed else self.log.warn
            tell(
                f"In {self.name}, {listing(map(repr, odd))} is read as a level. "
                "Give --na if it means missing."
            )

    def _why_no_number(self, index: int, want_numbers: bool) -> str:
        texts, codes = self._encoded
        if texts[index] == self.name:
            return "which repeats the header. Remove that line, or keep each table in a file of its own"
        cures = ["correct it", "declare it missing with --na"]
        if codes[0] == index and not any(map(str.isdigit, texts[index].rstrip("23²³"))):
            cures.insert(0, "remove the row if it holds units")
        if not want_numbers:
            cures.append(f"write {self._as_factor} if the column holds categories")
        advice = listing(cures, last="or")
        return f"which is not a number. {advice[0].upper()}{advice[1:]}"

    def _refuse_likely_thousands(self, probe: list[str]) -> None:
        """Refuses to read 1.393 as a decimal beside 973 and 737, whatever the other columns do."""
        if self.options.decimal:
            return
        shaped = (re.fullmatch(r"[1-9]\d?([.,])\d{3}", text) for text in probe)
        grouped = [cell[0] for cell in shaped if cell and self.conventions.decimal_for(cell[1]) == cell[1]]
        whole = [int(text) for text in probe if re.fullmatch(r"[0-9]{1,3}", text)]
        if min(len(set(grouped)), len(set(whole))) < 2 or len(grouped) + len(whole) < len(probe):
            return
        if np.median(whole) > max(100, *(float(text.replace(",", ".")) for text in grouped)):
            self._refuse(
                self._encoded.texts.index(grouped[0]),
                f"which beside {max(whole)} looks like thousands and not a decimal. "
                "Say which with --decimal '.' or ','",
            )

    def _doubt_lists(self, probe: list[str]) -> None:
        if self.options.decimal or not may_be_lists(probe):
            return
        example = next(text for text in probe if "," in text)
        if self.conventions.between_commas and "," not in self.conventions.marks_elsewhere:
            self._refuse(
                self._encoded.texts.index(example),
                f"which could be a decimal or a list. Give --decimal ',', or write {self._as_factor}",
            )
        self.log.guess(
            f"In {self.name}, {example!r} is read as a decimal; if it is a list, write {self._as_factor}."
        )

    def _is_missing_number(self, text: str) -> bool:
        return text.lower() in MISSING or text in self.options.na

    def _plain_numbers(self) -> Numbers | None:
        """Parses the whole column with Arrow, with no Python work for each cell, or else returns None."""
        probe = self.cells[:_PROBE].to_pylist()
        if self.options.date_format and self._holds_dates([text for text in probe if text]):
            return None
        shown = marks_shown(probe)
        mark = self.options.decimal or (min(shown) if len(shown) == 1 else None)
        if mark is None and self.conventions.point_is_sure:
            mark = "."
        cells = self.cells
        if mark != "." and pc.any(pc.match_substring(cells, ".")).as_py():
            return None
        if mark == ",":
            cells = pc.replace_substring(cells, ",", ".")
        absent = pc.is_in(self.cells, pa.array(["", "NA", *self.options.na], cells.type))
        if pc.any(absent).as_py():
            cells = pc.if_else(absent, pa.scalar(None, cells.type), cells)
        try:
            values = pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            return None
        if "," in shown:
            self.log.note("Numbers are read with a decimal comma.")
        return Numbers(values)

    def _numbers(self, written: dict[int, Written]) -> Numbers:
        texts, codes = self._encoded
        mark = self._decimal_mark(written)
        self._require_one_unit(written)
        values = np.full(len(texts), np.nan)
        for index, number in written.items():
            if mark not in number.readings:
                self._refuse(
                    index, f"which is no number with the decimal mark {mark!r}. Correct it, or set --decimal"
                )
            values[index] = number.readings[mark]
        if mark == ",":
            self.log.note("Numbers are read with a decimal comma.")
        self._tell_of_spellings(written, mark)
        return Numbers(values[codes], is_percent=any(number.unit == "%" for number in written.values()))

    def _tell_of_spellings(self, written: dict[int, Written], mark: str) -> None:
        texts = self._encoded.texts
        for index, number in written.items():
            if number.unit:
                self.log.note(f"In {self.name}, {texts[index]!r} is read as {number.readings[mark]:.15g}.")
                break
        odd = [index for index, number in written.items() if number.odd_minus and not number.unit]
        if not odd:
            return
        if len(odd) == len(written) and not any("." in texts[i] or "," in texts[i] for i in odd):
            self._refuse(
                odd[0],
                f"which could be a negative number or a label. Put a minus first, or write {self._as_factor}",
            )
        tell = self.log.warn if self._are_few(len(written)) else self.log.guess
        tell(
            f"In {self.name}, {texts[odd[0]]!r} is read as {written[odd[0]].readings[mark]:.15g}; "
            f"if it is a label, write {self._as_factor}."
        )

    def _decimal_mark(self, written: dict[int, Written]) -> str:
        if self.options.decimal:
            return self.options.decimal
        texts = self._encoded.texts
        shown = [number.only_mark for number in written.values() if number.only_mark]
        doubtful = {i: "." if "." in texts[i] else "," for i, number in written.items() if number.ambiguous}
        if shown:
            mark = max(".,", key=shown.count)
            # A lone 1,5 among values like 2.125 is a slip, and must not multiply the rest by 1,000.
            thousands = [index for index, written_mark in doubtful.items() if written_mark != mark]
            if len(thousands) > len(shown) and self.conventions.decimal_for(doubtful[thousands[0]]) != mark:
                self._refuse(
                    thousands[0], "and other rows use another decimal mark. Correct them, or set --decimal"
                )
            if thousands:
                self._tell_of_mark(thousands[0], written, mark)
            return mark
        if not doubtful:
            return "."
        index = next(iter(doubtful))
        assumed = self.conventions.decimal_for(doubtful[index])
        if assumed is None or len(set(doubtful.values())) > 1:
            both = " or ".join(f"{value:.15g}" for value in written[index].readings.values())
            self._refuse(index, f"which could be {both}. Say which with --decimal '.' or ','")
        if doubtful[index] == "," or not self.conventions.point_is_sure:
            self._tell_of_mark(index, written, assumed)
        return assumed

    def _tell_of_mark(self, index: int, written: dict[int, Written], mark: str) -> None:
        other = "," if mark == "." else "."
        readings = written[index].readings
        self.log.guess(
            f"In {self.name}, {self._encoded.texts[index]!r} is read as {readings[mark]:.15g}; "
            f"--decimal '{other}' makes it {readings[other]:.15g}."
        )

    def _require_one_unit(self, written: dict[int, Written]) -> None:
        unit = next((number.unit for number in written.values() if number.unit), "")
        for index, number in written.items():
            harmless = not number.unit and (unit != "%" or 0 in number.readings.values())
            if number.unit != unit and not harmless:
                self._refuse(index, f"where other rows are in {unit}. Give the whole column one unit")

    def _follows_date_format(self, texts: list[str]) -> bool:
        if not self.options.date_format:
            return False
        probe = texts[:_PROBE]
        return bool(np.isfinite(dates.read_as(probe, self.options.date_format)).sum() * 2 > len(probe))

    def _holds_dates(self, texts: list[str]) -> bool:
        return (
            self._follows_date_format(texts)
            or dates.are_dotted_months(texts[:_PROBE])
            or mostly(dates.looks_like_date, texts[:_PROBE])
        )

    def _dates_or_labels(self, present: dict[int, str], want_numbers: bool) -> Values:
        texts = list(present.values())
        if self._follows_date_format(texts):
            return self._dates(present)
        spans = dates.are_spans_of_years(texts)
        if spans or (self._are_few(len(texts)) and dates.may_be_labels(texts) and not want_numbers):
            self.log.guess(
                f"{self.name} holds labels such as {texts[0]!r}, and is read as a factor; "
                "--date-format reads them as dates."
            )
            return self.levels()
        return self._dates(present)

    def _dates(self, present: dict[int, str]) -> Numbers:
        texts = list(present.values())
        indices = list(present)
        spelling = self.options.date_format
        if not spelling and dates.may_be_month_and_day(texts):
            self._refuse(
                indices[0],
                "where the number could be a year or a day. Give --date-format '%b-%y' or '%b-%d', "
                f"or write {self._as_factor}",
            )
        readings = {spelling: dates.read_as(texts, spelling)} if spelling else dates.best_readings(texts)
        spelling = next(iter(readings), "")
        days = readings[spelling] if readings else np.full(len(texts), np.nan)
        if np.isnan(days).any():
            self._refuse(
                indices[int(np.isnan(days).argmax())],
                f"which is not a date{' spelt ' + spelling if spelling else ''}. Correct it, "
                f"set --date-format, or write {self._as_factor}",
            )
        if len(readings) > 1:
            differs = days != list(readings.values())[1]
            options = " or ".join(f"--date-format '{option}'" for option in readings)
            self._refuse(
                indices[int(differs.argmax())],
                f"where the order of day, month and year could be either way. Give {options}",
            )
        short_years = "%y" in spelling
        remote = short_years and days.max() > dates.FAR_FUTURE
        if short_years:
            days = dates.in_likely_century(days)
        span = f"from {date_text(days.min())[:10]} to {date_text(days.max())[:10]}"
        reading = f"{self.name} holds dates ({spelling}) {span}, counted in days from 1970-01-01"
        if short_years or dates.may_be_labels(texts) or read_number(texts[0]):
            self.log.guess(f"{reading}; --date-format or {self._as_factor} reads it otherwise.")
        else:
            self.log.note(f"{reading}.")
        if remote:
            self.log.warn(
                f"{self.name} has years of two digits, which are taken to run {span}. "
                "Write them in full if that is wrong."
            )
        values = np.full(len(self._encoded.texts), np.nan)
        values[indices] = days
        return Numbers(values[self._encoded.codes], is_date=True)

    def _are_repeated(self, distinct: int) -> bool:
        return distinct <= len(self.cells) / 2

    def _are_few(self, distinct: int) -> bool:
        return distinct <= _FEW_LEVELS and self._are_repeated(distinct)

    def _durations_or_labels(self, present: dict[int, str], want_numbers: bool) -> Values:
        texts = list(present.values())
        ratios = durations.may_be_ratios(texts)
        stored_as_labels = self.conventions.typed and self._are_few(len(texts))
        if not want_numbers and (stored_as_labels or (ratios and self._are_repeated(len(texts)))):
            return self._as_labels(f"labels such as {texts[0]!r}")
        times = self._durations(present)
        if ratios:
            self.log.warn(
                f"In {self.name}, {texts[0]!r} is read as a time. If it is a ratio, write {self._as_factor}."
            )
        return times

    def _durations(self, present: dict[int, str]) -> Numbers:
        firsts = {i: durations.hours_or_minutes(text) for i, text in present.items()}
        short = {i: first for i, first in firsts.items() if first is not None}
        # Beside 1:02:10, as in the results of a race, 58:30 is minutes and seconds.
        minutes_first = 0 < len(short) < len(present) and 24 <= max(short.values()) < 60
        values = np.full(len(self._encoded.texts), np.nan)
        for index, text in present.items():
            if (days := durations.in_days(text, minutes_first)) is None:
                self._refuse(index, f"which is not a time. Correct it, or write {self._as_factor}")
            values[index] = days
        self.log.note(durations.counted_in_days(self.name))
        if short:
            plain = len(short) == len(present) and max(short.values()) <= 24
            parts = "minutes and seconds" if minutes_first else "hours and minutes"
            tell = self.log.guess if plain or minutes_first else self.log.warn
            tell(
                f"In {self.name}, {present[next(iter(short))]!r} is read as {parts}. "
                "If that is wrong, write it as h:mm:ss."
            )
        return Numbers(values[self._encoded.codes])

    def _refuse(self, index: int, problem: str) -> NoReturn:
        texts, codes = self._encoded
        rows = self.rows[codes == index]
        others = f" (and {count(len(rows) - 1, 'more row')})" if len(rows) > 1 else ""
        raise DataError(
            f"Column {self.name!r}, row {rows[0]}{others} holds {texts[index][:80]!r}, {problem}."
        )
