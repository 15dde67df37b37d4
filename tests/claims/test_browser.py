"""Claims in Chromium, as their users make them."""

from axe_playwright_python.base import AXE_SCRIPT
from django.core.files.uploadedfile import SimpleUploadedFile
from playwright.sync_api import expect

from addcom.claims.models import Claim
from addcom.claims.services.costs import statements
from addcom.demo.documents import made_up_pdf
from tests.site.test_browser import JUDGE
from tests.support import desk
from tests.support.claims import KINDS, load_market, pdf_bytes
from tests.support.data import load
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


@needs_shared
def test_a_real_units_claims_from_filing_to_decision(sign_in, travel, staff):
    travel("2026-07-01 09:00")
    load(SHARED / "data/iemop", SHARED / "examples/june/in")
    page = sign_in(clerk_of("MPC"))
    page.goto("/entitlements/")
    page.get_by_label("Search", exact=True).fill("07BIDPP_G01")
    page.get_by_label("Trading day", exact=True).fill("2026-06-25")
    page.get_by_role("button", name="Apply").click()
    page.get_by_role("button", name="File all that match").click()
    expect(page.get_by_text("Filed 4 claims")).to_be_visible()
    claims = list(Claim.objects.order_by("-intervals"))
    assert [claim.intervals for claim in claims] == [43, 5, 4, 3]

    for claim in claims:
        page.goto(claim.get_absolute_url())
        for kind in KINDS[claim.condition]:
            field = page.locator(f"#kind-{kind} input[type=file]")
            with page.expect_navigation():
                if kind == "invoices":
                    field.evaluate(DROP, list(pdf_bytes()))
                else:
                    field.set_input_files(
                        {"name": "a.pdf", "mimeType": "application/pdf", "buffer": pdf_bytes()}
                    )
            expect(page.locator(f"#kind-{kind}")).to_contain_text("Received")
        page.get_by_role("link", name="Enter totals by unit").click()
        page.get_by_label("Fuel (₱)").fill("900,000.00")
        page.get_by_label("Variable O&M (₱)").fill("25000")
        page.get_by_role("button", name="Save the costs").click()
        act(page, "Submit for review")
        expect(page.locator("h1")).to_contain_text("Under review")

    page = sign_in(staff)
    page.get_by_role("link", name=claims[0].reference).click()
    page.get_by_role("heading", name="The quantity, interval by interval").click()
    page.locator("#intervals").scroll_into_view_if_needed()
    expect(page.get_by_text("PSM_COG_20260625.csv")).to_be_visible()
    page.get_by_role("heading", name="System Operator's instructions").click()
    page.locator("#instructions").scroll_into_view_if_needed()
    expect(page.get_by_role("region", name="Dispatch instructions")).to_contain_text("07BIDPP_G01")
    act(page, "Approve")
    expect(page.locator("h1")).to_contain_text("Approved")
    page.get_by_role("link", name="Next claim").click()
    act(page, "Disapprove", "The invoices are for another plant.")
    expect(page.locator("h1")).to_contain_text("Disapproved")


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
    for label in ("Fuel consumption", "Purchase invoices", "Variable O&M"):
        tab_to(page, f"Add files: {label}")
        with page.expect_navigation():
            page.keyboard.press("Space")
    enter_on(page, "Enter totals by unit")
    for label, amount in (("Fuel (", "626491.58"), ("Variable O&M (", "22994.66"), ("Start-up", "24013.48")):
        tab_to(page, label)
        page.keyboard.type(amount)
    for label in ("Save the costs", "Submit for review", "Submit for review"):
        enter_on(page, label)

    page = sign_in(staff)
    for label in ("AC-", "Approve", "Approve"):
        enter_on(page, label)
    expect(page.locator(".stats")).to_contain_text("₱385,886.78")
    assert Claim.objects.get().state == "approved"


def test_a_reviewer_reads_the_evidence_in_the_page_and_clears_the_queue(sign_in, travel, staff):
    travel("2026-05-27 09:00")
    desk.load_hour()
    saved = desk.state(desk.plant("OIL_1", bought=[desk.purchase("F-101")]))
    sent = [
        ("invoices", made_up_pdf("F-101", "Invoice F-101", ["200,000 L of bunker"])),
        ("other", SimpleUploadedFile("tanks.csv", b"tank,litres\nNorth,50000\n")),
    ]
    statements.add_documents(clerk_of("ALPHA"), saved.pk, sent)
    half = desk.submitted(desk.file_hour("OIL_1", last="10:30"))
    for unit in ("COAL_1", "RIVAL_1"):
        desk.submitted(desk.with_totals(unit, desk.HOURS_BILL))

    page = sign_in(staff, viewport=PHONE)
    expect(page.get_by_role("row", name=half.reference)).to_contain_text("1 finding")
    page.get_by_role("link", name="Approve those with no findings").click()
    expect(page.locator("#ticked")).to_have_text("2 ticked, for ₱720,000.00.")
    page.get_by_role("button", name="Approve the ticked claims").click()
    page.get_by_role("link", name=half.reference).click()
    expect(page.locator("#findings")).to_contain_text("₱420,000.00")
    assert page.evaluate("document.documentElement.scrollHeight") < 2.5 * PHONE["height"]

    page.get_by_role("heading", name="Costs").click()
    page.get_by_role("link", name="Its invoice: made-up-F-101.pdf").click()
    expect(page.get_by_alt_text("Page 1 of made-up-F-101.pdf")).to_have_js_property("complete", True)
    assert page.get_by_alt_text("Page 1 of made-up-F-101.pdf").evaluate("image => image.naturalWidth") > 1000
    page.locator(".document-tabs").get_by_role("link", name="tanks.csv").click()
    expect(page.locator("#viewer")).to_contain_text("North")
    page.get_by_role("heading", name="Rates, amounts and charts").click()
    page.locator("#intervals").scroll_into_view_if_needed()
    expect(page.locator("canvas[data-chart][width]")).to_have_count(2)
    page.evaluate(AXE_SCRIPT)
    assert page.evaluate(JUDGE) == []

    page.get_by_role("link", name="Set the surplus off").click()
    page.locator("[name=reason]").fill("The second half of the hour was profitable.")
    page.get_by_role("button", name="Set off a surplus").click()
    expect(page.locator(".stats")).to_contain_text("₱360,000.00")
    act(page, "Approve")
    expect(page.get_by_text("No other claim is waiting for you")).to_be_visible()
