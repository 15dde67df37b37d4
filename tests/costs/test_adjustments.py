"""Adjusting an approved claim, and who may decide."""

from datetime import datetime
from decimal import Decimal

import pytest

from addcom.claims.models import Award, Claim, ClaimNotice
from addcom.claims.services.filing import new_claims
from addcom.claims.services.workflow import disputes, four_eyes
from addcom.core import hooks, jobs
from addcom.core.errors import Invalid, Refusal
from addcom.core.manila import MANILA
from addcom.market import ingest
from addcom.market.models import Import
from tests.support.claims import pdf_file, span
from tests.support.costs import HOUR, OIL_BILL, PLANTS, RAISED, SECOND_HALF, on_20_may
from tests.support.data import load, load_csv
from tests.support.people import web


def reprice(price, time="10:05"):
    """10 MWh were paid ₱5,000 in each of the first six intervals."""
    return load_csv(f"unit,interval_end,price\nOIL_1,2026-05-20 {time},{price}\n")


def awards():
    return list(Award.objects.order_by("pk").values_list("kind", "amount"))


@pytest.fixture
def approved(oil_hour, reviewer):
    return reviewer.act(oil_hour, "approve")


def test_the_notice_of_revised_data_leads_to_the_worked_adjustment(raised, reviewer):
    reviewer.act(raised, "approve")
    load(PLANTS / "revised/generation.csv")
    notice, browser = reviewer.user.notices.get(title__startswith="New data"), web(reviewer.user)

    shown = browser.get(notice.url).context["shown"]
    assert reviewer.claim(raised)["amount"] == RAISED["expected"]["amount"]
    browser.post(notice.url, {"reason": "Revised prices.", "shown": shown.fingerprint})

    assert reviewer.claim(raised)["amount"] == RAISED["expected"]["amount_after_revision"]
    assert [paper.title for paper in ClaimNotice.objects.all()][-2:] == [
        "Notice of decision",
        "Notice of adjustment",
    ]
    assert list(hooks.VERIFY.collect()) == []


def test_each_adjustment_adds_only_its_difference(approved, reviewer):
    reprice(4000)
    assert reviewer.act(approved, "adjust")["amount"] == "370000.00"
    assert reviewer.act(approved, "adjust")["amount"] == "370000.00"
    reprice(9000)
    assert reviewer.act(approved, "adjust")["amount"] == "320000.00"

    assert awards() == [("approval", 360_000), ("adjustment", 10_000), ("adjustment", -50_000)]
    assert list(hooks.VERIFY.collect()) == []


def test_a_cost_lowered_for_cause_stays_lowered(approved, reviewer):
    false_invoice = [{"cost": "fuel", "allowed": "2000000.00"}]
    assert reviewer.act(approved, "adjust", lower=false_invoice)["amount"] == "200000.00"

    reprice(4000)

    assert reviewer.act(approved, "adjust")["amount"] == "210000.00"
    assert list(hooks.VERIFY.collect()) == []


def test_an_adjustment_keeps_the_pesos_that_were_allowed(oil_hour, reviewer):
    reviewer.deduct(oil_hour, "strike", **on_20_may(SECOND_HALF))
    reviewer.act(oil_hour, "approve")
    load_csv("unit,interval_end,gesq_mwh\nOIL_1,2026-05-20 11:00,0\n")  # It would shift costs to the rest.

    assert reviewer.act(oil_hour, "adjust")["amount"] == "780000.00"


def test_intervals_that_no_file_confirms_any_more_count_for_nothing(approved, reviewer):
    with jobs.inline():
        ingest.withdraw(Import.objects.get(name="mot.csv"), reviewer.user, "The wrong day.")

    assert reviewer.act(approved, "adjust")["amount"] == "0.00"
    assert list(hooks.VERIFY.collect()) == []


def test_an_adjustment_needs_staff_a_reason_and_complete_data(approved, clerk, reviewer):
    url = f"claims/{approved['id']}/actions/adjust"
    raising = {"reason": "More.", "lower": [{"cost": "fuel", "allowed": "2160000.01"}]}
    assert clerk.send("post", url, {"reason": "More."}).status_code == 403
    assert "reason" in reviewer.refusal("post", url)
    assert "cannot be raised" in reviewer.refusal("post", url, raising)

    with jobs.inline():
        ingest.withdraw(Import.objects.get(name="generation.csv"), reviewer.user, "The wrong meter.")

    assert "lacks metered energy" in reviewer.refusal("post", url, {"reason": "Revised."})
    assert awards() == [("approval", 360_000)]


def test_an_adjustment_can_be_disputed_again_and_keeps_what_a_ruling_added(approved, clerk, reviewer):
    clerk.act(approved, "dispute")
    disputes.rule(reviewer.user, approved["id"], "Upheld.", Decimal(400_000), pdf_file("ruling.pdf"))
    assert "dispute" not in clerk.claim(approved)["actions"]

    reprice(9000)
    assert reviewer.act(approved, "adjust")["amount"] == "360000.00"

    assert clerk.act(approved, "dispute")["state"] == "disputed"
    assert list(hooks.VERIFY.collect()) == []


def test_above_the_limit_an_adjustment_needs_a_second_approver(approved, reviewer, second, admin):
    four_eyes.set_second_approval_limit(admin, Decimal(100_000))
    lowered = [{"cost": "fuel", "allowed": "1800000.00"}]

    assert reviewer.act(approved, "adjust", lower=lowered)["amount"] == "360000.00"
    assert "Another member of staff" in reviewer.refusal(
        "post", f"claims/{approved['id']}/actions/adjust", {"reason": "x"}
    )
    assert second.act(approved, "adjust")["amount"] == "0.00"


def test_a_first_approval_of_an_adjustment_does_not_cover_other_figures(approved, reviewer, second, admin):
    four_eyes.set_second_approval_limit(admin, Decimal(0))
    reprice(4000)
    reviewer.act(approved, "adjust")
    reprice(100)

    assert second.act(approved, "adjust")["amount"] == "360000.00"


def test_an_award_needs_the_ruling_and_a_second_approver_of_the_same_sum(
    oil_hour, clerk, reviewer, second, admin
):
    four_eyes.set_second_approval_limit(admin, Decimal(100_000))
    reviewer.act(oil_hour, "disapprove")
    clerk.act(oil_hour, "dispute")

    def rule(caller, total, copy=None):
        return disputes.rule(caller.user, oil_hour["id"], "Upheld.", Decimal(total), copy)

    with pytest.raises(Invalid, match="copy of the ruling"):
        rule(reviewer, 500_000)
    assert rule(reviewer, 500_000, pdf_file()).state == "disputed"
    with pytest.raises(Refusal, match="Another member of staff"):
        rule(reviewer, 500_000, pdf_file())
    assert rule(second, 900_000, pdf_file()).state == "disputed"
    assert awards() == []

    assert rule(reviewer, 900_000).state == "approved"
    assert awards() == [("ruling", 900_000)]


def record_on_paper(reviewer, clerk, received):
    wanted = [span(**on_20_may(HOUR))]
    moment = datetime.fromisoformat(received).replace(tzinfo=MANILA)
    [claim] = new_claims.record_paper(
        reviewer.user, clerk.user.organisation, wanted, moment, pdf_file("letter.pdf")
    )
    return {"id": claim.pk}


def test_whoever_recorded_a_paper_claim_cannot_decide_it(one_hour, clerk, reviewer, second, admin):
    claim = clerk.submit_with_totals(record_on_paper(reviewer, clerk, "2026-05-29 10:00"), OIL_1=OIL_BILL)

    for name in ("approve", "disapprove"):
        assert name not in reviewer.claim(claim)["actions"]
        assert "You recorded" in reviewer.refusal(
            "post", f"claims/{claim['id']}/actions/{name}", {"reason": "x"}
        )
    assert second.act(claim, "approve")["state"] == "approved"
    assert "You recorded" in reviewer.refusal("post", f"claims/{claim['id']}/actions/adjust", {"reason": "x"})
    assert not admin.notices.filter(title__contains="timely").exists()


def test_administrators_hear_when_the_recorded_time_makes_a_claim_timely(
    one_hour, clerk, reviewer, admin, travel
):
    travel("2027-07-20 09:00")
    record_on_paper(reviewer, clerk, "2027-05-20 10:00")

    notice = admin.notices.get(title__contains="timely")

    assert "staff recorded it on 20 Jul 2027" in notice.body
    assert Claim.objects.get().state == "filed"
