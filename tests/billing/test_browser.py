"""A quarter, from an approval to `settled` and paid out, in Chromium."""

from decimal import Decimal

from django.urls import reverse
from playwright.sync_api import expect

from addcom.billing.models import Statement
from tests.support.billing import set_operator
from tests.support.claims import BRAVOS_DAM, approved_cases, load_market
from tests.support.people import clerk_of, person


def test_an_approved_claim_is_billed_collected_settled_and_paid_out(sign_in, travel, staff):
    travel("2026-06-01 09:00")
    load_market()
    set_operator()
    [claim] = approved_cases(travel, [BRAVOS_DAM])
    travel("2026-10-26 09:00")
    page = sign_in(staff)
    for period in ("2026-07", "2026-08", "2026-09", "2026-10"):
        page.goto(reverse("billing_periods"))
        page.get_by_role("link", name=f"Preview {period}").click()
        page.get_by_role("button", name=f"Issue {period}").click()
        expect(page.locator("h1")).to_contain_text("Issued")
    page.get_by_role("link", name="See the statements").click()
    page.get_by_role("link", name="ST-2026-10-0001").click()
    expect(page.get_by_role("row", name="PORT")).to_contain_text(claim.reference)
    page.get_by_role("link", name="Record a payment").click()
    page.get_by_label("Amount (₱)").fill(str(Statement.objects.get(run="2026-10").amount - 100))
    page.get_by_label("Tax withheld (₱)").fill("100")
    page.get_by_label("Reference", exact=True).fill("BANK-1")
    page.get_by_label("Reference", exact=True).press("Enter")
    expect(page.locator("h1")).to_contain_text("Paid")

    rows = [f"{one},BANK-{one},{one.balance},2026-10-26\n" for one in Statement.objects.unpaid()]
    content = "".join(["statement,reference,amount,paid_on\n", *rows]).encode()
    page.goto(reverse("upload_payments"))
    page.get_by_label("File", exact=True).set_input_files(
        {"name": "bank.csv", "mimeType": "text/csv", "buffer": content}
    )
    page.get_by_role("button", name="Preview the payments").click()
    page.get_by_role("button", name="Record the payments").click()
    expect(page.get_by_text("Recorded 4 payments")).to_be_visible()

    page.goto(reverse("payouts"))
    page.get_by_role("link", name="Prepare a payout").click()
    expect(page.get_by_role("row", name="BANK-1")).to_contain_text("Certificate owed")
    page.get_by_role("button", name="Prepare the payout").click()
    expect(page.get_by_text("a colleague must release it")).to_be_visible()
    cash = f"₱{Decimal(BRAVOS_DAM['expected']['amount']) - 100:,}"
    page = sign_in(person("second", "staff"))
    page.goto(reverse("payouts"))
    page.get_by_role("link", name="See PO-").click()
    page.get_by_role("button", name=f"Release {cash}").click()
    expect(page.get_by_role("link", name="List for the bank")).to_be_visible()

    page = sign_in(clerk_of("BRAVO"))
    page.goto(claim.get_absolute_url())
    expect(page.locator("h1")).to_contain_text("Settled")
    page.goto(reverse("claimant_accounts"))
    page.get_by_role("link", name="RA-000001").click()
    expect(page.locator(".stats")).to_contain_text(cash)
