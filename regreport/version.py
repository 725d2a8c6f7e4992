"""Names the release, and tells two states of the code apart where the release is the same."""

import functools
import hashlib
from pathlib import Path

__version__ = "0.4.0"


@functools.cache
def code_version() -> str:
    """Returns the release with a digest of the code and templates, alike for a wheel and its checkout."""
    package = Path(__file__).parent
    templates = package / "templates" if (package / "templates").is_dir() else package.parent / "templates"
    digest = hashlib.sha256()
    for folder, suffixes in ((package, (".py",)), (templates, (".html", ".css", ".js"))):
        files = (path for path in folder.rglob("[!.]*") if path.suffix in suffixes)
        for name in sorted(path.relative_to(folder).as_posix() for path in files):
            content = (folder / name).read_bytes().replace(b"\r\n", b"\n")  # As git may write it on Windows.
            digest.update(name.encode() + b"\0" + content + b"\0")
    return f"{__version__}+{digest.hexdigest()[:12]}"
