"""File names that are safe and distinct, also where the file system ignores case."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

_RESERVED = re.compile(r"(index|summary|con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_LONGEST_BYTES = 120


def _safe(name: str) -> str:
    text = re.sub(r"[^\w.-]+|\.{2,}", "_", unicodedata.normalize("NFC", name)).strip("._-")
    return text.encode()[:_LONGEST_BYTES].decode(errors="ignore").rstrip(".") or "dataset"


def distinct_stems(names: Sequence[str], keys: Sequence[str]) -> list[str]:
    """`keys` are distinct. A name that would collide gets a hash of its key, the same on every run."""
    stems = [_safe(name) for name in names]
    uses = Counter(unicodedata.normalize("NFKC", stem).casefold() for stem in stems)
    return [
        f"{stem.replace('.', '_')}-{hashlib.sha256(key.encode(errors='backslashreplace')).hexdigest()[:10]}"
        if uses[unicodedata.normalize("NFKC", stem).casefold()] > 1 or _RESERVED.fullmatch(stem)
        else stem
        for stem, key in zip(stems, keys, strict=True)
    ]


def data_stem(name: str) -> str:
    """crime.csv and crime.csv.gz both give crime."""
    stem = re.sub(r"\.(gz|bz2|xz|zip)$", "", name, flags=re.IGNORECASE)
    return stem.rpartition(".")[0] or stem
