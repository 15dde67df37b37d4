"""What no answer may hold: users' text as markup or a formula, or what its reader may not see."""

import csv
import io
import re
import zipfile
from html import unescape

from tests.site.row import INTERNAL, MARKUP, OTHERS_CODES

POLICY = {
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self' data:",
    "connect-src 'self'",
    "form-action 'self'",
    "base-uri 'none'",
    "frame-ancestors 'none'",
}


def text_of(content):
    """Zips and workbooks are unpacked."""
    if not content.startswith(b"PK\x03\x04"):
        return content.decode(errors="replace")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return "\n".join(text_of(archive.read(name)) for name in archive.namelist())


def faults_in(answer, actor, client=None):
    """With `client`, a list's exports are fetched and judged too."""
    text, kind = text_of(answer.getvalue()), answer.get("Content-Type", "")
    if set(answer["Content-Security-Policy"].split("; ")) != POLICY:
        yield "has another content security policy"
    if answer["X-Content-Type-Options"] != "nosniff":
        yield "lets the browser guess its type"
    if answer.streaming and not answer["Content-Disposition"].startswith("attachment"):
        yield "opens a file in the browser"
    if "text/html" in kind and MARKUP in text:
        yield "holds a user's text as markup"
    if "text/csv" in kind and any(cell[:1] == "=" for row in csv.reader(io.StringIO(text)) for cell in row):
        yield "holds a user's text as a formula"
    if re.search(r"<f>[^<]*onerror", text):
        yield "holds a user's text as a workbook's formula"
    if actor not in ("staff", "admin") and INTERNAL in text:
        yield "shows an internal note"
    path = answer.request["PATH_INFO"]
    if actor in ("rival", "nobody") and client and not path.startswith(("/public/", "/feed/")):
        yield from (f"names {code}, which is another's" for code in OTHERS_CODES if code in text)
    for query in re.findall(r'href="(\?[^"]*export=[^"]*)"', text) if client else []:
        export = client.get(path + unescape(query))
        if export.status_code != 200:
            yield f"has an export that answers {export.status_code}"
        yield from (f"has an export that {fault}" for fault in faults_in(export, actor, client))
