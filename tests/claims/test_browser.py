"""Claims in Chromium, as their users make them."""

from playwright.sync_api import expect

from addcom.claims.models import Claim
from tests.support.claims import KINDS, load_market, pdf_bytes
from tests.support.data import load
from tests.support.paths import SHARED, needs_shared
from tests.support.people import clerk_of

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
        page.get_by_label("Fuel (₱)").fill("900,000.00")
        page.get_by_label("Variable O&M (₱)").fill("25000")
        page.get_by_role("button", name="Save the costs").click()
        act(page, "Submit for review")
        expect(page.locator("h1")).to_contain_text("Under review")

    page = sign_in(staff)
    page.get_by_role("link", name=claims[0].reference).click()
    expect(page.get_by_text("PSM_COG_20260625.csv")).to_be_visible()
    expect(page.get_by_role("region", name="Dispatch instructions")).to_contain_text("07BIDPP_G01")
    act(page, "Approve")
    expect(page.locator("h1")).to_contain_text("Approved")
    page.goto(claims[1].get_absolute_url())
    act(page, "Disapprove", "The invoices are for another plant.")
    expect(page.locator("h1")).to_contain_text("Disapproved")


def test_one_click_files_a_claim(sign_in, travel):
    travel("2026-06-01 09:00")
    load_market()
    page = sign_in(clerk_of("ALPHA"))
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
    enter_on(page, "DAM_1")
    tab_to(page, "Ends 22:05")
    for key in ["Enter", *["ArrowRight"] * 5, "Enter"]:
        page.keyboard.press(key)
    enter_on(page, "File the claim")
    for label in ("Fuel consumption", "Purchase invoices", "Variable O&M"):
        tab_to(page, f"Add files: {label}")
        with page.expect_navigation():
            page.keyboard.press("Space")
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
