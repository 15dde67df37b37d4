"""Claims in Chromium, as their users make them."""

import re
from decimal import Decimal

from axe_playwright_python.base import AXE_SCRIPT
from django.core.files.uploadedfile import SimpleUploadedFile
from playwright.sync_api import expect

from addcom.claims.models import Claim, CostStatement, Entitlement
from addcom.claims.services import findings
from addcom.claims.services.costs import statements
from addcom.claims.services.costs.support import Support
from addcom.core import jobs
from addcom.core.manila import stamp
from addcom.demo.documents import made_up_pdf
from addcom.market.rules.intervals import end_time
from tests.site.test_browser import JUDGE
from tests.support import desk
from tests.support.claims import BRAVOS_DAM, approve, load_market, pdf_bytes, two_staff
from tests.support.data import load, load_csv
from tests.support.paths import SHARED, needs_shared
from tests.support.people import clerk_of

expect.set_options(timeout=60_000)  # Some parts of a page load by themselves.
PHONE = {"width": 390, "height": 844}
DROP = """(input, bytes) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([new Uint8Array(bytes)], "dropped.pdf"));
  input.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


def act(page, label, reason=""):
    page.get_by_role("link", name=label, exact=True).click()
    page.locator("[name=reason]").fill(reason)
    page.get_by_role("button", name=label).click()


def judge(page):
    """Check a page for accessibility, and for anything wider than its window."""
    page.evaluate(AXE_SCRIPT)
    assert page.evaluate(JUDGE) == []


def enter_statement(page, unit, rate):
    page.get_by_role("link", name=f"Enter the cost statement of {unit}").click()
    page.get_by_label("Energy generated").fill("9000")
    page.get_by_label("Variable O&M rate").fill(rate)
    if (remove := page.get_by_role("button", name="Remove fuel")).count():
        remove.click()
    page.get_by_role("button", name="Save the statement").click()
    statement = CostStatement.objects.latest("pk")
    page.goto(statement.get_absolute_url())
    for label in ("Vice President", "Purchase invoices", "Variable O&M"):
        field = page.get_by_label(re.compile(f"Add files: .*{label}"))
        with page.expect_navigation():
            field.evaluate(DROP, list(pdf_bytes(f"{label} of {unit}")))


@needs_shared
def test_a_real_companys_two_plants_from_filing_to_an_approval_by_two(sign_in, travel):
    travel("2026-07-01 09:00")
    load(SHARED / "data/iemop", SHARED / "examples/june/in")
    entitled = Entitlement.objects.get(unit="10IDP1_U04", day="2026-06-25", condition="PSM")
    ends = [stamp(end_time(slot)) for first, last in entitled.runs for slot in range(first, last + 1)]
    load_csv("unit,interval_end,gesq_mwh,il_mw\n" + "".join(f"10IDP1_U04,{end},0.3,3.6\n" for end in ends))
    page = sign_in(clerk_of("MPC"))
    for unit in ("07BIDPP_G01", "10IDP1_U04"):
        page.goto(f"/entitlements/?q={unit}&day=2026-06-25&condition=PSM")
        page.get_by_role("button", name=f"File {unit} under PSM").click()
        expect(page.locator("h1")).to_contain_text("Filed")
        enter_statement(page, unit, "45000")
    claims = list(Claim.objects.order_by("pk"))
    assert [claim.intervals for claim in claims] == [43, len(ends)]
    for claim in claims:
        page.goto(claim.get_absolute_url())
        judge(page)
        act(page, "Submit for review")
        expect(page.locator("h1")).to_contain_text("Under review")

    first, second = two_staff()
    page = sign_in(first)
    page.get_by_role("link", name=claims[0].reference).click()
    page.get_by_role("heading", name="The quantity, interval by interval").click()
    page.locator("#intervals").scroll_into_view_if_needed()
    expect(page.get_by_text("PSM_COG_20260625.csv")).to_be_visible()
    page.get_by_role("heading", name="System Operator's instructions").click()
    page.locator("#instructions").scroll_into_view_if_needed()
    expect(page.get_by_role("region", name="Dispatch instructions")).to_contain_text("07BIDPP_G01")
    judge(page)
    act(page, "Approve")
    expect(page.locator("main")).to_contain_text("cannot be approved with")
    judge(page)
    for last in (False, True):
        for tick in page.locator("[name=accept]").all():
            tick.check()
        page.locator("[name=reason]").fill("Checked with the plant.")
        page.get_by_role("button", name="Approve").click()
        expect(page.get_by_text("Your approval is recorded")).to_be_visible()
        if not last:
            page.get_by_role("link", name="Next claim").click()
            page.get_by_role("link", name="Approve", exact=True).click()

    page = sign_in(second)
    judge(page)
    page.get_by_role("link", name="confirm together").click()
    for claim in claims:
        page.get_by_label(f"Approve {claim}").check()
    judge(page)
    page.get_by_role("button", name="Approve the ticked claims").click()
    expect(page.get_by_text("Approved 2 claims")).to_be_visible()
    page.goto(claims[0].get_absolute_url())
    expect(page.locator(".stats")).to_contain_text("by staff and second")
    judge(page)
    assert all(claim.amount > 0 for claim in Claim.objects.all())


def test_one_click_files_a_claim(sign_in, travel):
    travel("2026-06-01 09:00")
    load_market()
    page = sign_in(clerk_of("ALPHA"))
    page.goto("/entitlements/")
    page.get_by_role("button", name="File OIL_1 under PSM").dblclick()
    expect(page.locator("h1")).to_contain_text("Filed")
    assert Claim.objects.get().intervals == 3


def test_a_span_is_picked_on_the_strip_by_dragging(sign_in, travel):
    travel("2026-06-01 09:00")
    load_market()
    page = sign_in(clerk_of("ALPHA"))
    page.goto("/file/?unit=OIL_1&day=2026-05-25")
    assert page.locator(".strip .cell").count() == 288
    page.get_by_role("button", name="Ends 23:35, AP").hover()
    page.mouse.down()
    page.get_by_role("button", name="Ends 24:00, AP").hover()
    page.mouse.up()
    page.get_by_role("button", name="File the claim").click()
    expect(page.locator("#spans")).to_contain_text("25 May 2026, 23:35–24:00")
    page.goto("/file/?unit=OIL_1&day=2026-05-25")
    expect(page.locator(".strip .held")).to_have_count(6)


def tab_to(page, text):
    """Press Tab until the focus is on something with this name."""
    name = "(e => e.ariaLabel || e.labels?.[0]?.textContent || e.textContent)(document.activeElement).trim()"
    for _ in range(120):
        page.keyboard.press("Tab")
        if page.evaluate(name).startswith(text):
            return
    raise AssertionError(f"The keyboard never reaches {text}")


def enter_on(page, text):
    tab_to(page, text)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_filing_and_deciding_by_keyboard_alone(sign_in, travel, staff):
    travel("2026-06-01 09:00")
    load_market()
    page = sign_in(clerk_of("BRAVO"))
    proof = {"name": "a.pdf", "mimeType": "application/pdf", "buffer": pdf_bytes()}
    page.on("filechooser", lambda chooser: chooser.set_files(proof))
    enter_on(page, "What you can claim")
    enter_on(page, "DAM_1")
    tab_to(page, "Ends 22:05")
    for key in ["Enter", *["ArrowRight"] * 5, "Enter"]:
        page.keyboard.press(key)
    enter_on(page, "File the claim")
    enter_on(page, "Enter the cost statement of DAM_1")
    for label, typed in (("Energy generated", "3600"), ("Variable O&M rate", "10073.91")):
        tab_to(page, label)
        page.keyboard.type(typed)
    enter_on(page, "Save the statement")
    enter_on(page, "AC-")
    for label in ("Fuel consumption", "Purchase invoices", "Variable O&M"):
        tab_to(page, f"Add files: {label}")
        with page.expect_navigation():
            page.keyboard.press("Space")
    for label in ("Submit for review", "Submit for review"):
        enter_on(page, label)

    claim = Claim.objects.get()
    findings.accept(staff, claim, findings.checklist(Support(claim)).open, "Seen.")
    for user in two_staff():
        page = sign_in(user)
        for label in ("AC-", "Approve", "Approve"):
            enter_on(page, label)
    expect(page.locator(".stats")).to_contain_text(f"₱{Decimal(BRAVOS_DAM['expected']['amount']):,}")
    assert Claim.objects.get().state == "approved"


def test_a_reviewer_reads_the_evidence_in_the_page_and_follows_a_revision(sign_in, travel, staff):
    travel("2026-05-27 09:00")
    desk.load_hour()
    saved = desk.state(desk.plant("OIL_1", bought=[desk.purchase("F-101")]))
    sent = [
        ("invoices", made_up_pdf("F-101", "Invoice F-101", ["200,000 L of bunker"])),
        ("other", SimpleUploadedFile("tanks.csv", b"tank,litres\nNorth,50000\n")),
    ]
    with jobs.inline():
        statements.add_documents(clerk_of("ALPHA"), saved.pk, sent)
    claim = desk.submitted(desk.file_hour("OIL_1"))

    page = sign_in(staff, viewport=PHONE)
    expect(page.get_by_role("row", name=claim.reference)).to_contain_text("open finding")
    page.get_by_role("link", name=claim.reference).click()
    page.get_by_role("heading", name="Documents").click()
    page.locator(".document-tabs").get_by_role("link", name="made-up-F-101.pdf").click()
    expect(page.get_by_alt_text("Page 1 of made-up-F-101.pdf")).to_have_js_property("complete", True)
    assert page.get_by_alt_text("Page 1 of made-up-F-101.pdf").evaluate("image => image.naturalWidth") > 1000
    page.locator(".document-tabs").get_by_role("link", name="tanks.csv").click()
    expect(page.locator("#viewer")).to_contain_text("North")
    page.get_by_role("heading", name="Rates, amounts and charts").click()
    page.locator("#intervals").scroll_into_view_if_needed()
    expect(page.locator("canvas[data-chart][width]")).to_have_count(2)
    judge(page)

    approve(claim)
    load_csv("unit,interval_end,price\nOIL_1,2026-05-20 10:05,9000\n")
    page.goto("/queue/")
    page.get_by_role("link", name="that today's data would change").click()
    judge(page)
    page.get_by_role("link", name=claim.reference).click()
    judge(page)
    page.get_by_role("link", name="Adjust the amount").click()
    expect(page.locator("#effect")).to_contain_text("from ₱360,000.00 to ₱320,000.00")
    judge(page)
    page.locator("[name=reason]").fill("The final price is higher.")
    page.get_by_role("button", name="Adjust the amount").click()
    expect(page.get_by_text("Your approval is recorded")).to_be_visible()
