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
    """Makes safe file names. One that would collide gets a hash of its key, the same on every run."""
    stems = [_safe(name) for name in names]
    folded = [unicodedata.normalize("NFKC", stem).casefold() for stem in stems]
    uses = Counter(folded)
    for i, key in enumerate(keys):
        if uses[folded[i]] > 1 or _RESERVED.fullmatch(stems[i]):
            digest = hashlib.sha256(key.encode(errors="backslashreplace")).hexdigest()
            stems[i] = f"{stems[i].replace('.', '_')}-{digest[:10]}"
    return stems


def data_stem(name: str) -> str:
    """Returns a file's name without its endings, so that crime.csv and crime.csv.gz both give crime."""
    stem = re.sub(r"\.(gz|bz2|xz|zip)$", "", name, flags=re.IGNORECASE)
    return stem.rpartition(".")[0] or stem
