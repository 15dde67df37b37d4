"""From dropping invoices to the reviewer's tick. A stub PDF's text stands in for its pages here."""

import html
from copy import deepcopy

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from PIL import Image

from addcom.accounts.models import AuditEntry
from addcom.claims.models import CostStatement
from addcom.claims.models.proof import DroppedFile, Reading, ReadPage
from addcom.claims.services.costs import proof, proposals
from addcom.claims.tasks import pending
from addcom.reading import contained
from addcom.reading.pages import DAMAGED, Contents, Page, Sheet
from tests.costs import months
from tests.reading.typed import sales_invoice, typed
from tests.support.claims import pdf_bytes
from tests.support.costs import clerk_caller, staff_caller
from tests.support.people import web

FIRST, SECOND = sales_invoice("F-1001"), sales_invoice("F-1002", 20_000, 61)
FIRST_LINE = months.purchase("F-1001", quantity="10000", amount="600000.00", date="2026-05-20")
SECOND_LINE = months.purchase("F-1002", quantity="20000", amount="1220000.00", date="2026-05-20")
DOLLARS = "Made-up Oil Ltd\nInvoice No. X-9001\nDate: 2 May 2026\nBunker   50 kL\nTotal   USD 26,000.00"
REPORT = "Fuel consumption and inventory report\nCertified by the Vice President of Finance"


@pytest.fixture(autouse=True)
def market(db, travel):
    travel("2026-06-01 09:00")
    months.load()


@pytest.fixture(autouse=True)
def files_read(monkeypatch):
    seen = []

    def read(content, suffix, folder):
        seen.append(content)
        pages = typed(*content.decode().split("\f")[1:-1])
        for page in pages:
            Image.new("RGB", (8, 8)).save(folder / f"{page.number}.jpg")
        return Contents(pages, len(pages), "" if pages else DAMAGED)

    monkeypatch.setattr(contained, "read", read)
    return seen


def pdf(*pages, name="scan.pdf"):
    return SimpleUploadedFile(name, pdf_bytes("\f".join(["", *pages, ""])))


def statement(*purchases, **changes):
    figures = months.month(
        fuel={"purchases": list(purchases)}, **{"vom": {"items": []}, "starts": [], **changes}
    )
    return CostStatement.objects.get(pk=clerk_caller().call("post", "cost-statements", figures)["id"])


def attach(found, file, kind="invoices"):
    sent = {"kind": kind, "file": file}
    assert (
        clerk_caller().client.post(f"/api/v1/cost-statements/{found.pk}/documents", sent).status_code == 201
    )


def proved(found):
    lines = clerk_caller().call("get", f"cost-statements/{found.pk}")["lines"]
    return {line["invoice"]: line["proved"] for line in lines if line.get("invoice")}


def proofs(found):
    return list(proof.proofs(CostStatement.objects.get(pk=found.pk).latest).values())


def as_shown(forms, **changes):
    """Give what a browser would send for these forms, untouched."""
    fields = (field for form in forms for field in form)
    return {field.html_name: changes.get(field.name, field.value() or "") for field in fields}


def test_lines_are_found_by_contents_and_a_near_match_is_only_told():
    found = statement(FIRST_LINE, SECOND_LINE | {"amount": "1720000.00"}, months.purchase("F-1003"))
    attach(found, pdf(FIRST, SECOND, name="F-1003.pdf"))
    assert proved(found) == {"F-1001": True, "F-1002": False, "F-1003": False}
    assert [own.how for own in proofs(found)] == [
        "Page 1 of F-1003.pdf shows the number F-1001, the amount ₱600,000.00 and the quantity 10,000 L.",
        "Page 2 of F-1003.pdf shows the amount ₱1,220,000.00.",
        "No document shows its number or its amount.",
    ]


def test_lowering_a_line_to_what_its_invoice_shows_proves_it():
    found = statement(FIRST_LINE | {"amount": "672000.00"})
    attach(found, pdf(FIRST))
    [own] = proofs(found)
    assert "includes VAT" in own.how and not own.proved
    cut = {"line": own.line.key, "allowed": "600000.00", "reason": "Net of VAT."}
    staff_caller().call("post", f"cost-statements/{found.pk}/cuts", cut)
    assert proved(found) == {"F-1001": True}


def test_an_invoice_does_not_prove_its_total_and_one_of_its_items_too():
    items = """
        Invoice F-701
        Item   Qty   Price   Amount
        Diesel   4,000   60.00   240,000.00
        Diesel   6,000   60.00   360,000.00
        Total   600,000.00"""
    found = statement(
        FIRST_LINE | {"invoice": "F-701"}, months.purchase("F 701", quantity="4000", amount="240000.00")
    )
    attach(found, pdf(items))
    assert proved(found) == {"F-701": True, "F 701": False}


def test_a_file_is_read_once_and_a_removed_one_proves_nothing(files_read):
    found = statement(FIRST_LINE)
    attach(found, pdf(FIRST))
    attach(found, pdf(FIRST), kind="other")
    assert len(files_read) == 1
    for document in found.documents.all():
        web(clerk_caller().user).post(reverse("statement_remove_document", args=[document.pk]))
    assert proved(found) == {"F-1001": False}


def test_a_document_from_before_the_upgrade_waits_and_is_then_read():
    found = statement(FIRST_LINE)
    attach(found, pdf(FIRST))
    ReadPage.objects.all().delete()
    Reading.objects.all().delete()
    assert proved(found) == {"F-1001": None}
    [job] = pending()
    job()
    assert proved(found) == {"F-1001": True}
    assert not list(pending())


def test_a_reader_that_fails_says_so_and_tries_again_when_the_file_is_sent_again(monkeypatch):
    found = statement(FIRST_LINE)
    with monkeypatch.context() as broken:
        broken.setattr(contained, "read", None)
        attach(found, pdf(FIRST))
    assert "scan.pdf could not be read" in proofs(found)[0].how
    web(clerk_caller().user).post(reverse("month_documents", args=[months.MAY]), {"uploads": [pdf(FIRST)]})
    assert proved(found) == {"F-1001": True}


def test_a_tick_is_staffs_and_holds_only_for_the_figures_that_were_ticked():
    found = statement(FIRST_LINE)
    url, sent = reverse("statement_tick", args=[found.pk]), {"line": proofs(found)[0].line.key, "version": 1}
    assert web(clerk_caller().user).post(url, sent).status_code == 403
    staff = web(staff_caller().user)
    staff.post(url, sent)
    assert proofs(found)[0].how.startswith("Checked by eye by staff, ")
    for change, holds in [
        ({"quantity": "10000.0"}, True),
        ({"quantity": "9000"}, False),
        ({"amount": "600000.01"}, False),
        ({}, True),
    ]:
        figures = months.month(fuel={"purchases": [FIRST_LINE | change]}, vom={"items": []}, starts=[])
        clerk_caller().call("put", f"cost-statements/{found.pk}", deepcopy(figures))
        assert proved(found) == {"F-1001": holds}
    staff.post(url, sent | {"take_back": ""})
    assert proved(found) == {"F-1001": False}
    entries = AuditEntry.objects.filter(action__in=["tick", "untick"]).order_by("pk")
    assert list(entries.values_list("actor", "action")) == [("staff", "tick"), ("staff", "untick")]


def test_the_reviewer_is_led_to_what_is_left_with_its_figures_marked():
    found = statement(FIRST_LINE, SECOND_LINE | {"amount": "1720000.00"})
    attach(found, pdf(FIRST, SECOND))
    page = web(staff_caller().user).get(reverse("statement_proof", args=[found.pk]))
    assert page.context["chosen"].line.invoice.invoice == "F-1002"
    assert (page.text.count('<path class="agrees"'), page.text.count('<path class="differs"')) == (2, 1)
    assert "does not show that the document is genuine" in page.text
    picture = reverse("statement_document_picture", args=[found.documents.get().pk, 2])
    assert picture in page.text
    assert web(clerk_caller().user).get(picture)["Content-Type"] == "image/jpeg"
    assert web(clerk_caller("BRAVO").user).get(picture).status_code == 404


def drop(found, *sent):
    client = web(clerk_caller().user)
    url = reverse("month_documents", args=[found.period])
    return client, url, client.post(url, {"uploads": list(sent), "statement": found.pk}, follow=True)


def test_dropped_invoices_become_lines_only_when_they_are_confirmed():
    found = statement(FIRST_LINE)
    service = "Made-up Repairs Inc.\nInvoice No. R-550\nDate: 05/06/2026\nOverhaul\nTotal   45,000.00"
    client, url, page = drop(found, pdf(FIRST, SECOND), pdf(DOLLARS), pdf(service))
    assert [form["kind"].value() for form in page.context["forms"]] == ["invoices", "invoices", "vom_costs"]
    page = client.post(url, as_shown(page.context["forms"]) | {"attach": 1}, follow=True)
    forms, url = [form for form, _ in page.context["rows"]], page.request["PATH_INFO"]
    assert [form["invoice"].value() for form in forms] == ["F-1002", "X-9001", "R-550"]
    assert "Its date could also be 5 Jun 2026" in page.text
    sent = as_shown(forms) | {"version": 1}
    sent[forms[0]["cost"].html_name] = "fuel:bunker"
    assert "Enter the pesos that you paid for one USD" in client.post(url, sent).text
    assert found.versions.count() == 1
    client.post(url, sent | {forms[1]["exchange_rate"].html_name: "58.125"})
    assert proved(found) == {"F-1001": True, "F-1002": True, "X-9001": True, "R-550": True}
    figures = found.versions.last().figures
    dollars = figures.fuels[0].purchases[-1]
    assert (dollars.supplier, dollars.quantity, dollars.pesos) == ("Made-up Oil Ltd", 50_000, 1_511_250)
    assert str(figures.vom.items[0].date) == "2026-05-06"
    assert not DroppedFile.objects.exists()


def test_an_invoice_that_was_not_on_the_page_is_not_saved_and_a_stale_page_saves_nothing():
    found = statement()
    attach(found, pdf(FIRST))
    client, url = web(clerk_caller().user), reverse("confirm_invoices", args=[found.pk])
    sent = as_shown(form for form, _ in client.get(url).context["rows"]) | {"version": 1}
    attach(found, pdf(SECOND))
    client.post(url, sent)
    assert proved(found) == {"F-1001": True}
    again = {name: "F-1009" if name.endswith("-invoice") else value for name, value in sent.items()}
    assert "since you opened it" in client.post(url, again).text
    assert proved(found) == {"F-1001": True}


def test_who_signed_a_report_is_never_guessed():
    found = statement()
    client, url, page = drop(
        found, pdf(REPORT, name="signed by the vice president.pdf"), pdf("Hello", name="invoice.pdf")
    )
    report, other = page.context["forms"]
    assert (report["kind"].value(), other["kind"].value()) == ("", "")
    assert page.text.count("This is a fuel report. Say who signed it") == 1
    sent = as_shown([report], kind="fuel_report") | as_shown([other], kind="skip") | {"attach": 1}
    assert "Attached 1 document" in html.unescape(client.post(url, sent, follow=True).text)
    assert list(found.documents.values_list("kind", flat=True)) == ["fuel_report"]


def test_a_receipt_for_an_invoices_total_neither_proves_it_nor_is_proposed():
    receipt = "OFFICIAL RECEIPT\nOR No. 5512\nDate: 25 May 2026\nAmount   672,000.00"
    item = {"supplier": "Made-up Fuels", "invoice": "5512", "date": "2026-05-25", "amount": "672000.00"}
    found = statement(vom={"items": [item]})
    attach(found, pdf(FIRST, receipt, receipt.replace("5512", "5513"), FIRST))
    assert proved(found) == {"5512": False}
    assert [own.values["invoice"] for own in proposals.proposals(found.latest).invoices] == ["F-1001"]


def test_adding_lines_says_that_the_fuel_report_has_lapsed():
    found = statement()
    attach(found, pdf(REPORT), kind="fuel_report")
    attach(found, pdf(FIRST))
    client, url = web(clerk_caller().user), reverse("confirm_invoices", args=[found.pk])
    sent = as_shown(form for form, _ in client.get(url).context["rows"])
    assert "The fuel report was for other figures" in client.post(url, sent, follow=True).text


def test_a_preview_shows_a_few_pages_at_a_time_and_says_what_was_not_read():
    found = statement()
    attach(found, pdf("One", "Two", "Three", "<b>Four</b>"))
    attach(found, pdf())
    client = web(staff_caller().user)
    long, damaged = (reverse("statement_document_preview", args=[own.pk]) for own in found.documents.all())
    first = client.get(long).text
    assert f"{long}3.jpg" in first and f"{long}4.jpg" not in first and f"{long}?page=4" in first
    assert "&lt;b&gt;Four" in client.get(f"{long}?page=4", headers={"HX-Request": "true"}).text
    assert client.get(f"{long}5.jpg").status_code == 404
    assert DAMAGED in client.get(damaged).text


def test_a_sheets_cells_are_marked(monkeypatch):
    sheet = Sheet(
        "Bill", False, [["Invoice No.", "F-1001"], ["Diesel", "10000 L"], ["Total", "650000"]], 3, 2
    )
    monkeypatch.setattr(contained, "read", lambda *_: Contents([Page(1, sheet.words, sheet=sheet)], 1))
    found = statement(FIRST_LINE)
    attach(found, SimpleUploadedFile("bill.csv", b"made,up"))
    page = web(staff_caller().user).get(reverse("statement_proof", args=[found.pk])).text
    assert '<mark class="agrees">F-1001</mark>' in page and '<mark class="differs">650000</mark>' in page


def test_what_the_clerk_chose_while_files_were_being_read_stands():
    found = statement()
    client, url, page = drop(found, pdf(FIRST), pdf(SECOND))
    chosen, polling = {page.context["forms"][0]["kind"].html_name: "other"}, {"HX-Request": "true"}
    forms = client.get(url, chosen, headers=polling).context["forms"]
    assert [form["kind"].value() for form in forms] == ["other", "invoices"]
    Reading.objects.update(read_at=None)
    assert client.get(url, chosen, headers=polling).status_code == 204
    assert "Reading 2 files" in client.get(url).text
