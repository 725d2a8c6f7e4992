"""The model and file options, checked once for the command line, Python and configuration files."""

import codecs
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from regreport.exceptions import OptionError
from regreport.words import listing, suggestion

COV_TYPES = ("classical", "HC0", "HC1", "HC2", "HC3", "HAC")
SEARCHES = ("forward", "backward", "stepwise", "subsets")
# The links of each family, its default first.
LINKS = {
    "gaussian": ("identity", "log", "inverse"),
    "binomial": ("logit", "probit", "cloglog", "log", "identity"),
    "poisson": ("log", "identity"),
    "negative_binomial": ("log", "identity"),
    "gamma": ("log", "inverse", "identity"),
    "quasibinomial": ("logit", "probit", "cloglog", "log", "identity"),
    "quasipoisson": ("log", "identity"),
}
CUTOFF_NAMES = (
    "studentized_deleted",
    "bonferroni_p",
    "leverage",
    "dffits",
    "cooks_d",
    "dfbetas",
    "covratio",
    "vif",
    "tolerance",
    "condition_index",
    "variance_proportion",
)
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def require_known(names: Iterable[object], known: Iterable[str], noun: str) -> None:
    known = list(known)
    for name in names:
        if name not in known:
            raise OptionError(f"Unknown {noun} {name!r}. {suggestion(str(name), known, noun + 's')}")


def choose(name: str, value: object, choices: tuple[str, ...]) -> str:
    for choice in choices:
        if isinstance(value, str) and value.lower() == choice.lower():
            return choice
    raise OptionError(f"{name} must be {listing(choices, last='or')}, not {value!r}.")


def listed(value: str | tuple[str, ...] | None) -> tuple[str, ...]:
    """Returns the values of an option that may be repeated, as a tuple."""
    return () if value is None else (value,) if isinstance(value, str) else value


def _as_repeatable(options: object, *names: str) -> None:
    """Stores each of these options as None, one text, or a tuple of several."""
    for name in names:
        value = getattr(options, name)
        if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
            items = tuple(dict.fromkeys(value))
            object.__setattr__(options, name, items if len(items) > 1 else next(iter(items), None))
        elif value is not None and not isinstance(value, str):
            raise OptionError(f"{name} must be text or a list of texts, not {value!r}.")


def _require_text(options: object, *names: str) -> None:
    for name in names:
        value = getattr(options, name)
        if value is not None and not isinstance(value, str):
            raise OptionError(f"{name} must be text, such as a column's name, not {type(value).__name__}.")


@dataclass(frozen=True)
class FileOptions:
    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    na: tuple[str, ...] = ()
    date_format: str | None = None
    summary_rows: str = "auto"

    def __post_init__(self) -> None:
        _require_text(self, "encoding", "separator", "decimal", "date_format")
        given: Any = self.na
        spellings = given if isinstance(given, list | tuple | set) else [] if given is None else [given]
        object.__setattr__(self, "na", tuple(sorted(str(text).strip() for text in spellings)))
        if self.separator is not None:
            separator = _SEPARATOR_NAMES.get(self.separator, self.separator)
            if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0':
                raise OptionError(f"separator must be one character, tab or space, not {separator!r}.")
            object.__setattr__(self, "separator", separator)
        object.__setattr__(self, "summary_rows", choose("summary_rows", self.summary_rows, ("auto", "keep")))
        if self.decimal not in (None, ".", ","):
            raise OptionError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if self.date_format is not None and "%" not in self.date_format and self.date_format != "ISO8601":
            raise OptionError(
                f"date_format takes codes, such as '%d.%m.%Y' for 31.12.2024, not {self.date_format!r}."
            )
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise OptionError(f"Unknown encoding {self.encoding!r}. Try utf-8 or cp1252.") from None


@dataclass(frozen=True)
class ModelOptions:
    id: str | None = None
    weights: str | None = None
    order_by: str | None = None
    cov_type: str | None = None
    cluster: str | tuple[str, ...] | None = None
    alpha: float = 0.05
    reduced: str | tuple[str, ...] | None = None
    predict: Any = None
    select: str | None = None
    p_enter: float = 0.05
    p_remove: float = 0.10
    cutoffs: Mapping[str, float | str] = field(default_factory=dict)
    title: str | None = None
    focus: str | tuple[str, ...] | None = None
    unit: str | None = None
    subset: str | None = None
    exclude: tuple[str, ...] = ()
    frequencies: str | None = None
    keep: str | tuple[str, ...] | None = None
    family: str = "gaussian"
    link: str | None = None

    def __post_init__(self) -> None:
        _require_text(self, "id", "weights", "order_by", "title", "unit", "subset", "frequencies")
        _as_repeatable(self, "cluster", "reduced", "focus", "keep")
        self._check_rows()
        for name in ("alpha", "p_enter", "p_remove"):
            value = getattr(self, name)
            if not is_number(value) or not 0 < value < 1:
                raise OptionError(f"{name} must be a number between 0 and 1, such as 0.05, not {value!r}.")
        if self.alpha > 0.5:
            raise OptionError(f"alpha is the error rate, not the confidence. Give {1 - self.alpha:.6g}.")
        self._check_family()
        self._check_errors()
        self._check_search()
        self._check_cutoffs()

    @property
    def named_columns(self) -> list[str]:
        """Returns the columns that an option gives a role, which a `.` in the formula leaves out."""
        named = (self.id, self.weights, self.order_by, self.unit, self.frequencies, *listed(self.cluster))
        return [name for name in named if name]

    def _check_rows(self) -> None:
        given: Any = self.exclude
        labels = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        if not all(isinstance(label, str | Integral) and not isinstance(label, bool) for label in labels):
            raise OptionError(f"exclude must list labels or row numbers, not {given!r}.")
        object.__setattr__(self, "exclude", tuple(dict.fromkeys(str(label).strip() for label in labels)))
        if self.unit is not None and self.order_by is None:
            raise OptionError(
                "--unit tells series in time apart, so give --order-by too. For errors, --cluster."
            )
        if self.frequencies is not None and self.order_by is not None:
            raise OptionError(
                "Rows that stand for several have no one time. Give --frequencies or --order-by, not both."
            )

    def _check_family(self) -> None:
        object.__setattr__(self, "family", choose("family", self.family, tuple(LINKS)))
        if self.link is not None:
            link = choose(f"The link of the {self.family} family", self.link, LINKS[self.family])
            object.__setattr__(self, "link", link)
        if self.select is not None and (self.family != "gaussian" or self.link not in (None, "identity")):
            raise OptionError(
                "--select searches among least-squares models only. Choose the terms yourself, and test "
                "smaller models with --reduced."
            )

    def _check_errors(self) -> None:
        if len(listed(self.cluster)) > 2:
            raise OptionError(f"--cluster takes at most two columns, not {listing(listed(self.cluster))}.")
        if self.cov_type is None:
            return
        object.__setattr__(self, "cov_type", choose("cov_type", self.cov_type, COV_TYPES))
        if self.cluster is not None:
            raise OptionError("--cov-type and --cluster each choose the standard errors. Give only one.")

    def _check_search(self) -> None:
        if self.select is not None:
            object.__setattr__(self, "select", choose("select", self.select, SEARCHES))
        if self.keep is not None and self.select is None:
            raise OptionError("--keep holds terms in a search. Give --select too, or leave it out.")
        if self.select == "stepwise" and self.p_enter > self.p_remove:
            raise OptionError(
                f"p_enter ({self.p_enter:g}) is above p_remove ({self.p_remove:g}), so stepwise could add "
                "and remove one term for ever. Lower --p-enter or raise --p-remove."
            )

    def _check_cutoffs(self) -> None:
        if not isinstance(self.cutoffs, Mapping):
            raise OptionError(
                "cutoffs must map names to numbers, such as {'cooks_d': 0.5}, or { cooks_d = 0.5 } in TOML."
            )
        require_known(self.cutoffs, CUTOFF_NAMES, "cutoff")
        for name, value in self.cutoffs.items():
            if not isinstance(value, str) and not (is_number(value) and value > 0):
                raise OptionError(
                    f"The cutoff {name} must be a positive number, or a rule such as '4/n', not {value!r}."
                )
        if "vif" in self.cutoffs and "tolerance" in self.cutoffs:
            raise OptionError("Tolerance is 1/VIF, so give a cutoff for only one of vif and tolerance.")
        cutoffs = {name: v if isinstance(v, str) else float(v) for name, v in sorted(self.cutoffs.items())}
        object.__setattr__(self, "cutoffs", cutoffs)


MODEL_KEYS = tuple(option.name for option in fields(ModelOptions))
FILE_KEYS = tuple(option.name for option in fields(FileOptions))


def split_options(given: Mapping[str, Any]) -> tuple[ModelOptions, FileOptions]:
    """Sorts keywords into the model's options and the file's. A value of None stands for the default."""
    require_known(given, MODEL_KEYS + FILE_KEYS, "option")
    chosen = {name: value for name, value in given.items() if value is not None}
    return (
        ModelOptions(**{name: chosen[name] for name in MODEL_KEYS if name in chosen}),
        FileOptions(**{name: chosen[name] for name in FILE_KEYS if name in chosen}),
    )


def changed_options(*groups: ModelOptions | FileOptions) -> dict[str, Any]:
    """Returns the options that differ from their defaults."""
    changed = {}
    for group in groups:
        default = type(group)()
        for option in fields(group):
            value = getattr(group, option.name)
            usual = getattr(default, option.name)
            if value is not None and (usual is None or value != usual):
                changed[option.name] = value
    return changed
