from datetime import date
from decimal import Decimal
from functools import reduce
from operator import getitem

import pytest

from addcom.accounts import audit
from addcom.claims.models import Award, Claim, StatementDocument, Valuation
from addcom.claims.rules.quantity import Terms
from addcom.claims.services import guard
from addcom.claims.services.calculation import worksheet
from addcom.claims.services.calculation.calculate import calculate
from addcom.claims.services.filing import new_claims
from addcom.claims.services.workflow import actions, approval, awards, casework, disputes
from addcom.core import hooks
from addcom.core.errors import Forbidden, Invalid, Refusal
from addcom.market.rules.intervals import parse_slot
from tests.support.claims import (
    BRAVOS_DAM,
    CAPPED,
    CONSTRAINED_ON,
    TWO_UNITS_RAISED,
    approve,
    award,
    file_case,
    fresh,
    load_market,
    span,
    strike,
    submit,
    submitted_case,
)
from tests.support.data import load_csv
from tests.support.people import api, clerk_of, web
from tests.support.snapshots import once

AMOUNT = Decimal(CONSTRAINED_ON["expected"]["amount"])


@once
def submit_constrained_on(travel):
    load_market("consumption", "memberships")
    return submitted_case(travel, CONSTRAINED_ON).pk


@pytest.fixture
def claim(db, travel):
    """OIL_1's three PSM intervals, under review on 10 June."""
    travel("2026-06-01 09:00")
    pk = submit_constrained_on(travel)
    travel("2026-06-10 09:00")
    return Claim.objects.get(pk=pk)


def test_each_act_belongs_to_one_role(claim, clerk, staff, admin):
    for user, act in [(clerk, approval.approve), (admin, approval.approve), (staff, actions.withdraw)]:
        with pytest.raises(Forbidden):
            act(user, claim.pk)
    with pytest.raises(Forbidden):
        actions.withdraw(clerk_of("BRAVO"), claim.pk)
    assert fresh(claim).state == "under_review"


def test_a_rival_finds_nothing(claim):
    rival = clerk_of("BRAVO")
    assert api(rival).get("/api/v1/claims").json() == {"items": [], "count": 0}
    assert api(rival).get(f"/api/v1/claims/{claim.pk}").status_code == 404
    assert (
        api(rival).post(f"/api/v1/claims/{claim.pk}/actions/withdraw", {}, "application/json").status_code
        == 404
    )
    assert web(rival).get("/search/", {"q": claim.reference}).status_code == 200


def test_a_reference_finds_its_claim(claim, clerk):
    assert web(clerk).get("/search/", {"q": claim.reference.lower()}).url == claim.get_absolute_url()


def test_a_returned_claim_starts_a_new_decision_clock(claim, clerk, staff, travel):
    with pytest.raises(Invalid, match="reason"):
        actions.send_back(staff, claim.pk, "  ")
    returned = actions.send_back(staff, claim.pk, "Unsigned.")
    assert (returned.state, returned.decision_due) == ("filed", None)
    assert clerk.notices.order_by("pk").last().title == f"{claim} was returned to you"
    assert b"<p>Unsigned.</p>" in web(clerk).get(claim.get_absolute_url()).content
    travel("2026-06-25 09:00")
    assert actions.submit(clerk, claim.pk).decision_due == date(2026, 7, 15)


def test_the_history_says_who_when_and_why(claim, staff):
    actions.disapprove(staff, claim.pk, "No proof.")
    entries = list(audit.history(claim, staff))
    assert [entry.action for entry in entries if "to" in entry.data] == ["file", "submit", "disapprove"]
    assert (entries[-1].actor, entries[-1].reason, entries[-1].at.isoformat()) == (
        "staff",
        "No proof.",
        "2026-06-10T01:00:00+00:00",
    )


def test_a_decided_claim_takes_no_second_decision_and_keeps_its_intervals(claim, clerk, staff):
    actions.disapprove(staff, claim.pk, "No proof.")
    for act, user in [(approval.approve, staff), (actions.withdraw, clerk)]:
        with pytest.raises(Refusal, match="is disapproved"):
            act(user, claim.pk)
    with pytest.raises(Refusal, match=claim.reference):
        file_case(CONSTRAINED_ON)


def test_a_struck_interval_counts_for_nothing_but_stays_held(claim, staff):
    slot = parse_slot("2026-05-25 22:55")
    strike(claim, "OIL_1", (slot, slot))
    approved = approve(claim)
    assert (approved.quantity_mwh, approved.intervals) == (Decimal("8.9") + Decimal("5.296167"), 3)
    assert Award.objects.get().regions == {"LUZON": [[slot - 1, slot - 1], [slot + 1, slot + 1]]}


def test_no_outdated_calculation_outlives_the_review(claim, clerk, staff):
    guard.mark_stale(Claim.objects.all())
    withdrawn = actions.withdraw(clerk, claim.pk)
    assert (withdrawn.calculation, withdrawn.amount) == (None, None)


def test_approval_needs_a_complete_calculation(market, staff):
    bravo = clerk_of("BRAVO")
    [claim] = new_claims.file(bravo, [span("DAM_1", "2026-05-26 00:05", "2026-05-26 00:10")])
    submit(claim)
    with pytest.raises(
        Refusal,
        match="DAM_1 lacks initial loading .IL.: 26 May 2026, 00:05. DAM_1 lacks snapshot: .* 00:10",
    ):
        approve(claim)
    assert (fresh(claim).state, fresh(claim).amount) == ("under_review", None)
    assert b"The calculation is incomplete" in web(bravo).get(claim.get_absolute_url()).content


def test_one_missing_point_makes_the_snapshot_missing(market):
    load_csv("system,point,side,interval_end,sq_mw\nDAM,N3,node,2026-05-25 22:05,1\n")
    assert calculate(file_case(BRAVOS_DAM).pk).calculation.missing == [
        "DAM_1 lacks snapshot: 25 May 2026, 22:10–22:30."
    ]


def test_staff_cannot_approve_figures_that_they_have_not_seen(claim, staff):
    load_csv("unit,interval_end,gesq_mwh\nOIL_1,2026-05-25 22:55,1\n")
    with pytest.raises(Refusal, match="changed since you opened it"):
        approve(claim, claim.version)


def test_data_that_changes_no_figure_does_not_disturb_a_review(claim, staff):
    load_csv("unit,interval_end,gesq_mwh\nBIG_1,2026-05-25 22:55,1\n")
    assert approve(claim, claim.version).amount == AMOUNT


def test_a_frozen_calculation_can_be_run_again_from_its_imports(claim, staff):
    frozen = approve(claim).calculation
    load_csv("unit,interval_end,gesq_mwh\nOIL_1,2026-05-25 22:55,1\n")
    jobs = [("OIL_1", *claim.spans.get().run, Terms("PSM", Decimal(1), Decimal("1.5")))]
    assert list(worksheet.work_out(jobs, frozen.imports).rows()) == list(worksheet.stored_rows(frozen))
    assert worksheet.work_out(jobs).acq == Decimal("22.296167") - Decimal("7.1")


def test_internal_notes_never_reach_the_claimant(claim, clerk, staff):
    casework.assign(staff, claim.pk, staff)
    casework.write(staff, claim.pk, "A secret doubt", internal=True)
    casework.write(staff, claim.pk, "An open question")
    seen = web(clerk).get(claim.get_absolute_url()).content.decode() + str(list(clerk.notices.values()))
    assert ("An open question" in seen, "A secret doubt" in seen) == (True, False)
    assert b"A secret doubt" in web(staff).get(claim.get_absolute_url()).content
    casework.write(clerk, claim.pk, "An answer")
    assert staff.notices.filter(body="An answer").exists()


def test_the_queue_is_ordered_by_time_left(market, travel, staff):
    cap, raised = submitted_case(travel, CAPPED), submitted_case(travel, TWO_UNITS_RAISED)
    file_case(CONSTRAINED_ON)
    assert [row.record for row in web(staff).get("/", follow=True).context["table"].rows] == [raised, cap]


def test_an_award_on_a_disapproved_claim_is_billed_whole(claim, clerk, staff, travel):
    actions.disapprove(staff, claim.pk, "No proof.")
    assert disputes.dispute(clerk, claim.pk, "There was proof.").state == "disputed"
    travel("2026-09-01 09:00")
    awarded = award(claim, 90_000)
    billed = awarded.awards.get()
    assert (awarded.state, awarded.amount, billed.amount, billed.approved_at.date()) == (
        "approved",
        90_000,
        90_000,
        date(2026, 9, 1),
    )
    assert web(clerk).get(f"/claims/{claim.pk}/ruling/copy/").status_code == 200
    with pytest.raises(Refusal, match="ruling is final"):
        disputes.dispute(clerk, claim.pk, "More.")


def test_an_award_on_an_approved_claim_adds_only_the_difference(claim, clerk, staff):
    approve(claim)
    awards.record_billing_state(claim.pk, "settled")
    disputes.dispute(clerk, claim.pk, "Too little.")
    with pytest.raises(Invalid, match="would change nothing"):
        disputes.rule(staff, claim.pk, "Upheld.", AMOUNT)
    assert award(claim, AMOUNT + 500).state == "billing"
    assert [own.amount for own in Award.objects.order_by("pk")] == [AMOUNT, 500]


def test_a_dismissal_leaves_an_approval_standing(claim, clerk, staff):
    approve(claim)
    disputes.dispute(clerk, claim.pk, "Too little.")
    assert awards.record_billing_state(claim.pk, "settled").state == "disputed"
    ruled = disputes.rule(staff, claim.pk, "Dismissed.")
    assert (ruled.state, ruled.amount) == ("settled", AMOUNT)


def test_a_waived_claim_cannot_dispute_intervals_that_another_holds(market, clerk, staff, travel):
    travel("2026-08-01 09:00")
    first, second = file_case(CONSTRAINED_ON), file_case(CONSTRAINED_ON)
    assert (first.state, second.state, first.intervals) == ("waived", "waived", 0)
    disputes.dispute(clerk, first.pk, "The list came late.")
    with pytest.raises(Refusal, match=first.reference):
        disputes.dispute(clerk, second.pk, "Again.")
    assert disputes.rule(staff, first.pk, "Dismissed.").state == "dismissed"


def alter(field, *path):
    valuation = Valuation.objects.get()
    reduce(getitem, path[:-1], getattr(valuation, field))[path[-1]] = "30"
    valuation.save()


@pytest.mark.parametrize(
    ("tamper", "fault"),
    [
        (lambda: Claim.objects.update(amount=1), "not the sum of what was approved"),
        (lambda: Award.objects.update(amount=1), "its costs and calculation do not give"),
        (
            lambda: alter("stored_basis", "statements", 0, "allowed_rates", "vom"),
            "its costs and calculation do not give",
        ),
        (lambda: Claim.objects.update(state="billing"), "history ends at approved"),
        (lambda: alter("stored_breakdown", "units", 0, "days", 0, "acq"), "not the sums of its intervals"),
        (lambda: StatementDocument.objects.first().delete(), "not as its history records"),
    ],
)
def test_verify_names_a_changed_claim(claim, staff, tamper, fault):
    approve(claim)
    assert list(hooks.VERIFY.collect()) == []
    tamper()
    assert any(fault in found for found in hooks.VERIFY.collect())
