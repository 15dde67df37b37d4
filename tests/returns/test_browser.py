"""An auditor follows a peso, in a real browser."""

import pytest

from addcom.core import jobs
from addcom.returns import issuing
from tests.support import desk
from tests.support.billing import bill, consume, every_day
from tests.support.claims import approve
from tests.support.people import person


@pytest.mark.slow
def test_from_a_return_to_the_statement_the_claim_its_approvers_and_its_invoice(sign_in, travel, staff):
    travel("2026-06-01 09:00")
    desk.load_hour()
    desk.state(desk.plant("OIL_1"))
    claim = approve(desk.submitted(desk.file_hour("OIL_1")))
    consume(*[("CITY", f"2026-05-20 {end}", 1) for end in desk.ENDS], *every_day("2026-07", customer="CITY"))
    bill("2026-07", travel)
    travel("2026-08-27 09:00")
    with jobs.inline(leave=["return_files"]):
        issuing.issue(staff, "2026-08")
    page = sign_in(person("auditor", "auditor"))

    def follow(name, within="main"):
        page.locator(within).get_by_role("link", name=name).first.click()
        page.wait_for_load_state()
        assert page.locator("main form[method=post] button:visible").count() == 0
        return page.inner_text("main")

    assert "It agrees with the journal" in follow("2026-08")
    follow("2026-07", "[aria-label='Cost to customers']")
    follow("See the statements")
    assert claim.reference in follow("ST-2026-07")
    assert "by staff and second" in follow(claim.reference)
    assert "invoice OIL_1-2026-05" in follow("See the proof")
