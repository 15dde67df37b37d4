"""PDFs from templates that extend pdf/base.html. Nothing is fetched while rendering."""

import contextlib
import io
from collections.abc import Mapping
from functools import cache

from django.conf import settings
from django.template.loader import render_to_string

from addcom.core import market_operator
from addcom.core.errors import Unavailable

INSTALL_PANGO = (
    "PDFs need the Pango library, which this server lacks. An administrator can install it with "
    "`apt-get install libpango-1.0-0 libpangoft2-1.0-0` (Debian, Ubuntu) or `brew install pango` (macOS), "
    "then restart Addcom."
)


@cache
def available() -> bool:
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # It prints advice when Pango is missing.
            import weasyprint  # noqa: F401
    except (OSError, ImportError):
        return False
    return True


def render(template: str, context: Mapping[str, object]) -> bytes:
    if not available():
        raise Unavailable(INSTALL_PANGO)
    from weasyprint import HTML
    from weasyprint.urls import URLFetcher

    html = render_to_string(
        template, {"demo": settings.DEMO, "operator": market_operator.details(), **context}
    )
    return HTML(string=html, url_fetcher=URLFetcher(allowed_protocols=())).write_pdf()
