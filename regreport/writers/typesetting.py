"""HTML in, PDF out, through WeasyPrint."""

import atexit
import contextlib
import functools
import gc
import io
import sys
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from regreport.exceptions import OutputError
from regreport.threads import PROCESS_SETTINGS
from regreport.writers.svg_text import set_text_in_runs

# matplotlib ships these, so that pages break alike on every machine.
_FONTS = (
    ("Report Serif", "normal", "normal", "STIXGeneral.ttf"),
    ("Report Serif", "bold", "normal", "STIXGeneralBol.ttf"),
    ("Report Serif", "normal", "italic", "STIXGeneralItalic.ttf"),
    ("Report Sans", "normal", "normal", "DejaVuSans.ttf"),
    ("Report Sans", "bold", "normal", "DejaVuSans-Bold.ttf"),
    ("Report Mono", "normal", "normal", "DejaVuSansMono.ttf"),
)
_FONTS_IN_USE = threading.Lock()  # Pango's font map is not safe to share between threads.
_PANGO_ON_LINUX = (
    "Install Pango with 'apt install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0' on Debian or "
    "Ubuntu, or 'dnf install pango' on Fedora."
)
_PANGO_ELSEWHERE = {
    "darwin": (
        "Install Pango with 'brew install pango'. On Apple Silicon, also run "
        "'export DYLD_FALLBACK_LIBRARY_PATH=/opt/homebrew/lib'."
    ),
    "win32": (
        "Install Pango with 'pacman -S mingw-w64-ucrt-x86_64-pango' in MSYS2. Unless MSYS2 is in "
        "C:\\msys64, also set WEASYPRINT_DLL_DIRECTORIES to its folder ucrt64\\bin."
    ),
}


def load_weasyprint() -> Any:
    try:
        # It prints its own advice before it raises.
        with PROCESS_SETTINGS, contextlib.redirect_stdout(io.StringIO()) as printed:
            import weasyprint
    except (OSError, ImportError) as error:
        raise OutputError(
            "A PDF needs WeasyPrint and the Pango library, which did not load. "
            f"{_PANGO_ELSEWHERE.get(sys.platform, _PANGO_ON_LINUX)} "
            f"All other formats work without it. ({str(error)[:80]})"
        ) from None
    print(printed.getvalue(), end="")  # What other threads printed meanwhile.
    return weasyprint


@functools.cache
def _fonts() -> Any:
    """Returns the process's one font configuration. Each new one would copy the fonts and keep its memory."""
    weasyprint = load_weasyprint()
    from matplotlib import get_data_path
    from weasyprint.text.fonts import FontConfiguration

    configuration = FontConfiguration()
    folder = Path(get_data_path(), "fonts", "ttf")
    faces = "".join(
        f'@font-face {{font-family: "{family}"; font-weight: {weight}; font-style: {slant}; '
        f'src: url("{(folder / file).as_uri()}")}}'
        for family, weight, slant, file in _FONTS
    )
    weasyprint.CSS(string=faces, font_config=configuration)
    atexit.register(_release_fonts)
    return configuration


def _release_fonts() -> None:
    """Drops the fonts in good time, since WeasyPrint removes its copies in __del__, which exit may skip."""
    _fonts.cache_clear()
    gc.collect()


def typeset(html: str, plots: Mapping[str, bytes], on_first_page: str | None = None) -> bytes | None:
    """Returns the PDF, or None if the element `on_first_page` falls later. `plots` are SVGs by address."""
    with _FONTS_IN_USE:
        weasyprint = load_weasyprint()
        set_text_in_runs()
        fetcher = _fetcher(plots)
        document = weasyprint.HTML(string=html, url_fetcher=fetcher).render(font_config=_fonts())
        if any(on_first_page in later.anchors for later in document.pages[1:]):
            return None
        return bytes(document.write_pdf())


def _fetcher(plots: Mapping[str, bytes]) -> Any:
    """Returns a fetcher that serves these plots, and nothing from outside."""
    from weasyprint.urls import URLFetcher, URLFetcherResponse

    class Fetcher(URLFetcher):  # type: ignore[misc]
        def fetch(self, url: str, headers: Any = None) -> Any:
            if url in plots:
                return URLFetcherResponse(url, plots[url], {"Content-Type": "image/svg+xml"})
            return super().fetch(url, headers)

    return Fetcher(allowed_protocols={"data"})
