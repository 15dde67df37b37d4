"""Four months of two claims. One customer in each region bears its whole claim, and pays at once."""

import io
from decimal import Decimal

import pytest
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from addcom.breaches import services as breaches
from addcom.claims.models import Award, Claim
from addcom.core import pdf
from addcom.core.errors import Invalid, Refusal
from addcom.returns import issuing
from addcom.returns.models import MonthlyReturn
from tests.support.billing import NOON, adjust, approved, bill, consume, every_day, pay, pay_out, statement_of
from tests.support.people import person, seen, send_form, web


@pytest.fixture(autouse=True)
def without_pdfs(monkeypatch, request):
    if "slow" not in request.keywords:
        monkeypatch.setattr(pdf, "available", lambda: False)


@pytest.fixture
def claims(staff, travel):
    """Approved in 2026-06: ₱1,000 of ₱1,200 in Luzon, and ₱500 in the Visayas."""
    travel("2026-06-10 09:00")
    luzon, visayas = approved(1000), approved(500, by="BRAVO", condition="PSM", region="VISAYAS")
    Claim.objects.filter(pk=luzon.pk).update(claimed_amount=1200, approvers=["staff", "second"])
    july = [("CITY", "2026-07-10 12:00", 600), ("ISLE", "2026-07-10 12:00", 400, "VISAYAS")]
    consume(("CITY", NOON, 1), ("ISLE", NOON, 1, "VISAYAS"), *july, *every_day("2026-07", "2026-08", "CITY"))
    travel("2026-06-26 09:00")
    return luzon, visayas


def rows(issued, title):
    [table] = [table for table in issued.contents.tables if table.title == title]
    return [" | ".join(cell.text for cell in row) for row in table.rows]


@pytest.fixture
def august(claims, staff, travel):
    """Billed on 26 July. CITY paid with 2% withheld, which was paid out, and ISLE paid ₱100 too much."""
    issuing.issue(staff, "2026-06")
    bill("2026-07", travel)
    issuing.issue(staff, "2026-07")
    pay(statement_of("CITY", "2026-07"), withheld=20)
    pay_out()
    pay(statement_of("ISLE", "2026-07"), 600)
    travel("2026-08-26 09:00")
    return issuing.issue(staff, "2026-08")


def test_it_rolls_forward_by_condition_and_region_and_agrees_with_the_books(august):
    assert rows(MonthlyReturn.objects.first(), "By condition and region") == [
        "MOT, Luzon | Filed, as claimed | 0.00 | 1200.00 | 1200.00",
        "MOT, Luzon | Cut at approval | 0.00 | 200.00 | 200.00",
        "MOT, Luzon | Approved | 0.00 | 1000.00 | 1000.00",
        "PSM, Visayas | Filed, as claimed | 0.00 | 500.00 | 500.00",
        "PSM, Visayas | Approved | 0.00 | 500.00 | 500.00",
    ]
    assert rows(august, "The whole market")[4:] == [
        "Approved | 1500.00 | 0.00 | 1500.00",
        "Billed | 0.00 | 1500.00 | 1500.00",
        "Collected | 0.00 | 1480.00 | 1480.00",
        "Tax withheld | 0.00 | 20.00 | 20.00",
        "Paid out | 0.00 | 980.00 | 980.00",
    ]
    assert rows(august, "What is outstanding")[-1] == "Collected, not yet paid out | 0.00 | 500.00 | 500.00"
    assert rows(august, "Cost to customers") == ["2026-07 | 1500.00 | 1000.000 | 0.001500"]
    assert "staff and second" in rows(august, "Claims that moved")[0]
    assert august.contents.disagreements == []
    assert "The difference, ₱100.00," in august.contents.tables[3].note


def test_a_later_decrease_moves_a_later_month_and_no_issued_one(august, claims, staff, travel):
    adjust(claims[0], -300)
    bill("2026-10", travel)
    travel("2026-11-26 09:00")
    september, _, november = (issuing.issue(staff, f"2026-{month}") for month in ("09", "10", "11"))
    assert rows(september, "The whole market")[3:5] == [
        "Rulings and adjustments | 0.00 | -300.00 | -300.00",
        "Approved | 1500.00 | -300.00 | 1200.00",
    ]
    assert rows(november, "The whole market")[5] == "Billed | 1500.00 | -300.00 | 1200.00"
    assert september.contents.disagreements == november.contents.disagreements == []
    assert MonthlyReturn.objects.get(period="2026-08").stored == august.stored


def test_a_change_behind_the_last_return_must_be_explained(claims, staff, travel):
    issuing.issue(staff, "2026-06")
    Award.objects.filter(claim=claims[0]).update(amount=Decimal(900))
    travel("2026-07-26 09:00")
    with pytest.raises(Invalid, match="differs from the books"):
        issuing.issue(staff, "2026-07")
    [difference] = issuing.issue(staff, "2026-07", "Under inquiry.").contents.disagreements
    assert "₱1,500.00 here, against ₱1,400.00" in difference


def test_returns_come_in_order_and_only_once_the_period_has_ended(claims, staff, travel):
    issuing.issue(staff, "2026-06")
    travel("2026-08-26 09:00")
    for period, cause in [
        ("2026-06", "next is that of 2026-07"),
        ("2026-08", "next is"),
        ("2026-09", "not closed"),
    ]:
        with pytest.raises(Refusal, match=cause):
            issuing.issue(staff, period)


def test_a_breach_recorded_late_is_in_the_next_return_and_in_no_other(claims, staff, travel):
    issuing.issue(staff, "2026-06")
    breaches.record(
        "late", party="operator", step="Decision", clause="", due=claims[0].decided_at.date(), summary="Late"
    )
    travel("2026-08-26 09:00")
    assert [len(rows(issuing.issue(staff, period), "Breaches")) for period in ("2026-07", "2026-08")] == [
        1,
        0,
    ]


def test_what_is_issued_is_what_was_read_and_verify_holds_it(claims, staff):
    client, url, auditor = web(staff), "/returns/2026-06/", person("auditor", "auditor")
    stale = seen(client.get(url))
    Claim.objects.filter(pk=claims[1].pk).update(claimed_amount=700)
    assert "changed while the page was open" in client.post(url, stale).text
    assert send_form(client, url).url == url
    assert auditor.notices.get().url == url

    download = web(auditor).get("/returns/2026-06.xlsx").getvalue()
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(download)).get_sheet_by_name("The whole market")
    assert sheet.to_python()[1] == ["Filed, as claimed", 0, 1900, 1900]
    assert list(issuing.faults()) == []
    MonthlyReturn.objects.update(remarks="Added later")
    assert list(issuing.faults()) == ["The monthly return for 2026-06 is not what was issued."]


@pytest.mark.slow
@pytest.mark.skipif(not pdf.available(), reason="PDFs need Pango")
def test_the_pdf_has_the_same_figures(august, staff):
    pages = PdfReader(io.BytesIO(web(staff).get("/returns/2026-08.pdf").getvalue())).pages
    assert "₱1,480.00" in pages[0].extract_text()
