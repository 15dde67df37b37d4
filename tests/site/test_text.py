"""Users' text arrives whole, as text, in each format. test_access.py looks for it as markup everywhere."""

import csv
import io
from datetime import date
from email import message_from_bytes
from unittest import mock

import pytest
from django.utils.html import escape
from icalendar import Calendar
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from addcom.accounts import feed, mail
from addcom.core.hooks import DEADLINES, Due
from tests.site.row import AWKWARD, MARKUP, NOTE

pytestmark = [pytest.mark.django_db, pytest.mark.slow]


def test_in_a_page_and_a_downloads_name(scene):
    client = scene.client("staff")
    for claim in ("filed", "in_review", "ruled"):
        assert escape(AWKWARD) in client.get(f"/claims/{scene.things[claim]}/").text
    download = client.get(f"/claims/documents/{scene.things['document']}/")
    assert download["Content-Disposition"] == f'attachment; filename="{AWKWARD}.pdf"'


def test_in_a_pdf(scene):
    content = scene.client("owner").get(f"/claims/papers/{scene.things['paper']}/").getvalue()
    text = " ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages)
    assert MARKUP in " ".join(text.split())


def test_in_csv_and_xlsx(scene):
    client = scene.client("owner")
    rows = csv.reader(io.StringIO(client.get("/accounts/tokens/?export=csv").getvalue().decode()))
    assert f"'{AWKWARD}" in [row[0] for row in rows]
    workbook = CalamineWorkbook.from_filelike(
        io.BytesIO(client.get("/accounts/tokens/?export=xlsx").getvalue())
    )
    assert AWKWARD in [row[0] for row in workbook.get_sheet_by_index(0).to_python()]


def test_in_mail(scene, mailoutbox):
    owner = scene.users["owner"]
    owner.notices.exclude(key="awkward").delete()
    mail.send_digest(owner)
    sent = message_from_bytes(mailoutbox[0].message().as_bytes())
    assert mailoutbox[0].recipients() == [owner.email] and sent["Bcc"] is None
    assert sent.get_content_type() == "text/plain" and AWKWARD in sent["Subject"]


def test_in_a_calendar(scene):
    due = Due(NOTE, date(2027, 4, 1), f"a, b; {NOTE}", NOTE, "/claims/")
    with mock.patch.object(DEADLINES, "collect", return_value=[due]):
        (event,) = Calendar.from_ical(feed.calendar_of(scene.users["owner"])).events
    assert event["summary"].split() == due.title.split() and "bcc" not in event


@pytest.mark.parametrize(
    ("name", "content", "kept_as"),
    [
        ("invoice.pdf", b"<html><script>1</script></html>", None),
        ("invoice.png", b'<svg xmlns="http://www.w3.org/2000/svg"/>', None),
        ("invoice.csv", b"<html>a,b</html>", None),
        ("invoice.pdf", b"MZ\x90\x00" + bytes(300), None),
        ("invoice.xlsx", b"PK\x03\x04 not a workbook", None),
        ("invoice.html", b"%PDF-1.4\n%%EOF\n", "invoice.html.pdf"),
        ("../../scan.pdf", b"\x89PNG\r\n\x1a\n" + bytes(40), "scan.pdf.png"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_upload_is_judged_by_its_content(scene, name, content, kept_as):
    file = io.BytesIO(content)
    file.name = name
    answer = scene.client("owner", with_token=True).post(
        f"/api/v1/claims/{scene.things['filed']}/documents", {"kind": "invoices", "file": file}
    )
    assert (answer.status_code, answer.json().get("name")) == (201 if kept_as else 422, kept_as)
