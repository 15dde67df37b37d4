"""From an approval to `settled`, in Chromium."""

from django.urls import reverse
from playwright.sync_api import expect

from addcom.billing.models import Statement
from addcom.claims.services.workflow import decisions
from tests.support.claims import CASES, load_market, submitted_case
from tests.support.people import clerk_of


def test_an_approved_claim_is_billed_collected_and_settled(sign_in, travel, staff):
    travel("2026-06-01 09:00")
    load_market()
    claim = submitted_case(travel, next(case for case in CASES if case["participant"] == "BRAVO"))
    travel("2026-06-10 09:00")
    decisions.approve(staff, claim.pk)
    page = sign_in(staff)
    page.goto(claim.get_absolute_url())
    expect(page.locator("#billing")).to_contain_text("From period 2026-07")

    travel("2026-10-26 09:00")
    page = sign_in(staff)
    for period in ("2026-07", "2026-08", "2026-09", "2026-10"):
        page.goto(reverse("billing_periods"))
        page.get_by_role("link", name=f"Preview {period}").click()
        page.get_by_role("button", name=f"Issue {period}").click()
        expect(page.locator("h1")).to_contain_text("Issued")
    page.get_by_role("link", name="See the statements").click()
    page.get_by_role("link", name="ST-2026-10-0001").click()
    expect(page.get_by_role("row", name="PORT")).to_contain_text("₱21,567.96")
    page.get_by_role("link", name="Record a payment").click()
    page.get_by_label("Reference", exact=True).fill("BANK-1")
    page.get_by_label("Reference", exact=True).press("Enter")
    expect(page.locator("h1")).to_contain_text("Paid")

    rows = [f"{one},BANK-{one},{one.balance},2026-10-26\n" for one in Statement.objects.unpaid()]
    content = "".join(["statement,reference,amount,paid_on\n", *rows]).encode()
    page.get_by_role("link", name="Payments", exact=True).click()
    page.get_by_role("link", name="Record from a file").click()
    page.get_by_label("File", exact=True).set_input_files(
        {"name": "bank.csv", "mimeType": "text/csv", "buffer": content}
    )
    page.get_by_role("button", name="Record the payments").click()
    expect(page.get_by_role("status")).to_contain_text("Recorded 4 payments, for ₱364,318.82")

    page = sign_in(clerk_of("BRAVO"))
    page.goto(claim.get_absolute_url())
    expect(page.locator("h1")).to_contain_text("Settled")
    expect(page.locator("#billing")).to_contain_text("₱385,886.78")
    page.goto(reverse("remittances"))
    page.get_by_role("link", name="RA-000001").click()
    expect(page.get_by_role("row", name=claim.reference)).to_contain_text("₱21,567.96")
