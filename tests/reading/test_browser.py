"""Five invoices, from the clerk's drop to the reviewer's eye, in a real browser."""

import os
from pathlib import Path

import pytest
from playwright.sync_api import expect

from addcom.claims.models import CostStatement
from addcom.demo.documents import write_invoices
from tests.costs import months
from tests.support.costs import clerk_caller, staff_caller

pytestmark = pytest.mark.slow


def look(page, name):
    for width in (390, 1280):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"invoices-{name}-{width}.png"), full_page=True)


def test_five_dropped_invoices_make_the_purchases_and_the_altered_one_is_found(sign_in, travel, tmp_path):
    travel("2026-05-25 09:00")
    months.load()
    figures = months.month(fuel={"purchases": []}, vom={"items": []}, starts=[])
    statement = CostStatement.objects.get(pk=clerk_caller().call("post", "cost-statements", figures)["id"])
    clerk = sign_in(clerk_caller().user)
    clerk.goto(statement.get_absolute_url())
    clerk.get_by_label("Drop invoices here").set_input_files(sorted(write_invoices(tmp_path).iterdir()))
    attach = clerk.get_by_role("button", name="Attach 5 documents")
    attach.wait_for()
    look(clerk, "kinds")
    attach.click()
    amounts = clerk.get_by_label("Amount net of VAT")
    expect(amounts.last).to_have_value("1,747,500.00", timeout=60_000)
    look(clerk, "proposals")
    amounts.last.fill("1,847,500.00")
    clerk.get_by_role("button", name="Add to the statement").click()
    clerk.get_by_text("Added 5 invoices.").wait_for()
    look(clerk, "statement")
    [fuel] = statement.latest.figures.fuels
    assert [(own.invoice, own.date.day, own.quantity) for own in fuel.purchases] == [
        (f"SI-7040-{number}", 12 + number, 5_000 + 5_000 * number) for number in range(1, 6)
    ]
    assert {own.supplier for own in fuel.purchases} == {"Made-up Fuels Inc."}

    reviewer = sign_in(staff_caller().user)
    reviewer.goto(statement.get_absolute_url())
    reviewer.get_by_role("link", name="See what is proved").click()
    reviewer.get_by_role("heading", name="Proved (4)").wait_for()
    expect(reviewer.locator("#chosen")).to_contain_text(
        "Page 1 of scan-5.pdf shows the amount ₱1,747,500.00."
    )
    expect(reviewer.locator("#chosen path.differs")).to_have_count(1)
    reviewer.wait_for_load_state("networkidle")
    look(reviewer, "proof")
    reviewer.get_by_role("button", name="Tick").click()
    reviewer.get_by_text("Every line is proved.").wait_for()
