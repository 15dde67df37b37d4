"""Adjusting an approved claim, and who may decide."""

from datetime import datetime
from decimal import Decimal

import pytest

from addcom.claims.models import Award, Claim, ClaimNotice, Difference
from addcom.claims.services.filing import new_claims
from addcom.claims.services.workflow import disputes, two_people
from addcom.core import hooks, jobs
from addcom.core.errors import Invalid, Refusal
from addcom.core.manila import MANILA
from addcom.market import ingest
from addcom.market.models import Import
from tests.support.claims import award, pdf_file, span
from tests.support.costs import HOUR, PLANTS, RAISED, approve_oil_hour, on_20_may, staff_caller
from tests.support.data import load, load_csv
from tests.support.people import seen, send_form, web


def reprice(price, time="10:05"):
    """10 MWh were paid ₱5,000 in each of the first six intervals."""
    return load_csv(f"unit,interval_end,price\nOIL_1,2026-05-20 {time},{price}\n")


def awards():
    return list(Award.objects.order_by("pk").values_list("kind", "amount"))


@pytest.fixture
def approved(db, travel):
    travel("2026-06-01 09:00")
    return approve_oil_hour()


def held(claim):
    return Claim.objects.get(pk=claim["id"]).held_from_billing


def withdraw(name):
    with jobs.inline():
        ingest.withdraw(Import.objects.filter(name=name).latest("pk"), staff_caller().user, "The wrong file.")


def rule(claim, total):
    return award(Claim.objects.get(pk=claim["id"]), total)


def test_the_notice_of_revised_data_leads_to_the_worked_adjustment(raised, reviewer, second):
    reviewer.approve(raised)
    load(PLANTS / "revised/generation.csv")
    notice = reviewer.user.notices.get(title__startswith="New data")
    assert held(raised)
    assert "₱232,091.45" in web(reviewer.user).get("/changed-by-data/").text

    for caller in (reviewer, second):
        assert reviewer.claim(raised)["amount"] == RAISED["expected"]["amount"]
        shown = web(caller.user).get(notice.url).context["shown"]
        web(caller.user).post(notice.url, {"reason": "Revised prices.", "shown": shown.fingerprint})

    assert reviewer.claim(raised)["amount"] == RAISED["expected"]["amount_after_revision"]
    *_, decision, adjustment = ClaimNotice.objects.all()
    assert (decision.title, adjustment.title) == ("Notice of decision", "Notice of adjustment")
    assert all("by staff and second" in str(own.content["facts"]) for own in (decision, adjustment))
    assert not held(raised)
    assert not Difference.objects.exists()
    assert list(hooks.VERIFY.collect()) == []


def test_only_a_decrease_holds_billing_and_the_mark_goes_with_its_cause(approved):
    reprice(4000)
    assert (Difference.objects.get().amount, held(approved)) == (370_000, False)
    reprice(9000)
    assert (Difference.objects.get().amount, held(approved)) == (320_000, True)
    for _ in range(2):
        with jobs.inline():
            ingest.withdraw(
                Import.objects.filter(withdrawn_at=None).latest("pk"), staff_caller().user, "Wrong."
            )
    assert (Difference.objects.exists(), held(approved)) == (False, False)


def test_contracts_that_come_after_the_approval_hold_the_claim(approved):
    rows = [f"OIL_1,CITY,2026-05-20 10:{minute:02},10" for minute in range(5, 35, 5)]
    load_csv("\n".join(["unit,buyer,interval_end,bcq_mwh", *rows]))
    assert (Difference.objects.get().amount, held(approved)) == (0, True)


def test_staff_can_record_why_a_claim_stays_until_the_data_changes_again(approved, reviewer):
    reprice(9000)
    url, browser = f"/claims/{approved['id']}/keep/", web(reviewer.user)
    shown = seen(browser.get(url))
    reprice(9500)
    browser.post(url, {**shown, "reason": "Under appeal."})
    assert held(approved)
    send_form(browser, url, {"reason": "Under appeal."})
    assert (Difference.objects.get().kept_by, held(approved)) == ("staff", False)
    reprice(9900)
    assert (Difference.objects.get().kept_by, held(approved)) == ("", True)


def test_each_adjustment_adds_only_its_difference(approved, reviewer):
    reprice(4000)
    assert reviewer.adjust(approved)["amount"] == "370000.00"
    assert reviewer.adjust(approved)["amount"] == "370000.00"
    reprice(9000)
    assert reviewer.adjust(approved)["amount"] == "320000.00"

    assert awards() == [("approval", 360_000), ("adjustment", 10_000), ("adjustment", -50_000)]
    assert list(hooks.VERIFY.collect()) == []


def lowering(allowed):
    return [{"unit": "OIL_1", "line": "opening:bunker", "allowed": allowed}]


def test_a_line_lowered_for_cause_stays_lowered(approved, reviewer):
    assert reviewer.adjust(approved, lower=lowering("2000000.00"))["amount"] == "200000.00"
    assert not Difference.objects.exists()
    reprice(4000)

    assert reviewer.adjust(approved)["amount"] == "210000.00"
    assert list(hooks.VERIFY.collect()) == []


def test_intervals_that_no_file_confirms_any_more_count_for_nothing(approved, reviewer):
    withdraw("mot.csv")

    assert reviewer.adjust(approved)["amount"] == "0.00"
    assert list(hooks.VERIFY.collect()) == []


def test_an_adjustment_needs_staff_a_reason_and_complete_data(approved, clerk, reviewer):
    url = f"claims/{approved['id']}/actions/adjust"
    assert clerk.send("post", url, {"reason": "More."}).status_code == 403
    assert "reason" in reviewer.refusal("post", url)
    assert "cannot be raised" in reviewer.refusal(
        "post", url, {"reason": "x", "lower": lowering("2160000.01")}
    )

    withdraw("generation.csv")

    assert "lacks metered energy" in reviewer.refusal("post", url, {"reason": "Revised."})
    assert (awards(), held(approved)) == ([("approval", 360_000)], True)


def test_an_adjustment_takes_two_people_whatever_the_limit(approved, reviewer, second, admin):
    two_people.set_one_person_limit(admin, Decimal(10**9))
    url = f"claims/{approved['id']}/actions/adjust"

    assert reviewer.act(approved, "adjust", lower=lowering("1800000.00"))["amount"] == "360000.00"
    assert "Another member of staff" in reviewer.refusal("post", url, {"reason": "x"})
    assert second.act(approved, "adjust")["amount"] == "0.00"


def test_a_first_approval_of_an_adjustment_does_not_cover_other_figures(approved, reviewer, second):
    reprice(4000)
    reviewer.act(approved, "adjust")
    reprice(100)

    assert second.act(approved, "adjust")["amount"] == "360000.00"


def test_a_revision_that_a_ruling_has_paid_is_not_paid_again(approved, clerk, reviewer):
    reprice(4000)
    clerk.act(approved, "dispute")
    rule(approved, 370_000)
    assert not Difference.objects.exists()
    assert "dispute" not in clerk.claim(approved)["actions"]
    assert reviewer.adjust(approved)["amount"] == "370000.00"

    reprice(9000)
    assert reviewer.adjust(approved)["amount"] == "320000.00"
    assert clerk.act(approved, "dispute")["state"] == "disputed"
    assert list(hooks.VERIFY.collect()) == []


def test_nor_is_one_that_a_ruling_of_an_earlier_release_has_paid(approved, clerk, reviewer, travel):
    reprice(4000)
    clerk.act(approved, "dispute")
    travel("2026-06-02 09:00")
    rule(approved, 370_000)
    frozen = Award.objects.get(kind="ruling").valuation
    Award.objects.filter(kind="ruling").update(valuation=None)
    frozen.delete()
    travel("2026-06-03 09:00")
    reprice(3000)

    assert reviewer.adjust(approved)["amount"] == "380000.00"


def test_a_decrease_takes_no_more_than_a_ruling_left(approved, clerk, reviewer):
    clerk.act(approved, "dispute")
    assert rule(approved, 30_000).amount == 30_000
    reprice(9000)

    assert reviewer.adjust(approved)["amount"] == "0.00"
    assert awards() == [("approval", 360_000), ("ruling", -330_000), ("adjustment", -30_000)]
    assert list(hooks.VERIFY.collect()) == []


def test_an_award_needs_the_ruling_and_a_second_approver_of_the_same_sum(oil_hour, clerk, reviewer, second):
    reviewer.act(oil_hour, "disapprove")
    clerk.act(oil_hour, "dispute")

    def record(caller, total, copy=None):
        return disputes.rule(caller.user, oil_hour["id"], "Upheld.", Decimal(total), copy)

    with pytest.raises(Invalid, match="copy of the ruling"):
        record(reviewer, 500_000)
    assert record(reviewer, 500_000, pdf_file()).state == "disputed"
    with pytest.raises(Refusal, match="Another member of staff"):
        record(reviewer, 500_000, pdf_file())
    assert record(second, 500_000, pdf_file(text="another ruling")).state == "disputed"
    assert record(reviewer, 900_000).state == "disputed"
    assert awards() == []

    assert record(second, 900_000).state == "approved"
    assert awards() == [("ruling", 900_000)]


def test_an_award_of_a_thousand_times_too_much_is_pointed_out_and_can_be_corrected(
    approved, clerk, reviewer, second
):
    clerk.act(approved, "dispute")
    typed = {"outcome": "award", "award": "360,000,000", "preview": ""}
    assert "1,000.0 times as much" in web(reviewer.user).post(f"/claims/{approved['id']}/ruling/", typed).text
    rule(approved, 360_000_000)

    url = f"/claims/{approved['id']}/ruling/correct/"
    for total in ("380000.00", "390000.00"):
        before = reviewer.claim(approved)["amount"]
        for caller in (reviewer, second):
            assert reviewer.claim(approved)["amount"] == before
            web(caller.user).post(url, {"award": total, "reason": "Mistyped."})
        assert reviewer.claim(approved)["amount"] == total
    assert "Notice of correction" in [paper.title for paper in ClaimNotice.objects.all()]
    assert list(hooks.VERIFY.collect()) == []


def record_on_paper(reviewer, clerk, received):
    wanted = [span(**on_20_may(HOUR))]
    moment = datetime.fromisoformat(received).replace(tzinfo=MANILA)
    [claim] = new_claims.record_paper(
        reviewer.user, clerk.user.organisation, wanted, moment, pdf_file("letter.pdf")
    )
    return {"id": claim.pk}


def test_whoever_recorded_a_paper_claim_cannot_decide_it(one_hour, clerk, reviewer, second, admin):
    claim = clerk.submit_stated(record_on_paper(reviewer, clerk, "2026-05-29 10:00"))

    for name in ("approve", "disapprove"):
        assert name not in reviewer.claim(claim)["actions"]
        assert "You recorded" in reviewer.refusal(
            "post", f"claims/{claim['id']}/actions/{name}", {"reason": "x"}
        )
    assert second.approve(claim)["state"] == "approved"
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
