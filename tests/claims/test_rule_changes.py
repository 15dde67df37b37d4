from datetime import date
from decimal import Decimal
from unittest import mock

import pytest

from addcom.accounts import audit
from addcom.claims.models import Claim, Entitlement
from addcom.claims.services.costs.support import Support
from addcom.claims.services.deadlines import rule_changes
from addcom.claims.services.filing import new_claims, reinstatement_grounds
from addcom.claims.services.workflow import actions, reinstatement
from addcom.core import jobs
from addcom.core.errors import Forbidden, Invalid, Refusal
from addcom.market.models import Holiday
from addcom.market.rules.parameters import PARAMETERS
from tests.support.claims import (
    CASES,
    approve,
    approved_cases,
    complete,
    file_case,
    fresh,
    span,
    submitted_case,
)
from tests.support.people import api, clerk_of, seen, web

pytestmark = pytest.mark.usefixtures("market")
TYPHOON = date(2026, 6, 9)
MOT_CASE, PSM_CASE, SEC_CASE, _, JUNE_MOT_CASE, *_ = CASES


def test_a_preview_shows_what_moves_and_changes_nothing(travel, admin, clerk):
    claim, form = submitted_case(travel), {"day": "2026-06-09", "name": "Typhoon"}
    told = clerk.notices.count()
    preview = web(admin).post("/holidays/add/", form)
    moves = preview.context["moves"]
    assert [(move.step, str(move.after)) for move in moves if move.what == claim.reference] == [
        ("Documents", "2026-08-27"),
        ("Decision", "2026-06-24"),
    ]
    assert not Holiday.objects.exists()
    assert fresh(claim).decision_due == date(2026, 6, 23)
    assert clerk.notices.count() == told

    web(admin).post("/holidays/add/", {**form, "confirm": "", **seen(preview)})
    assert fresh(claim).due == date(2026, 6, 24)
    assert Entitlement.objects.get(condition="PSM").file_by == date(2026, 6, 17)
    assert (
        "(Typhoon). The documents deadline moved from 26 Aug 2026 to 27 Aug"
        in audit.history(claim, clerk).last().text
    )


def test_after_a_holiday_a_decided_claims_page_and_the_api_agree(travel, admin, clerk):
    [claim] = approved_cases(travel, [PSM_CASE])
    told = clerk.notices.count()
    rule_changes.add_holiday(admin, TYPHOON, "Typhoon")
    answer = api(clerk).get(f"/api/v1/claims/{claim.pk}").json()
    page = web(clerk).get(claim.get_absolute_url()).text
    assert answer["documents_due"] == "2026-08-27"
    assert answer["decision_due"] == "2026-06-24"
    assert "27 Aug 2026" in page
    assert "The decision deadline moved from 23 Jun 2026 to 24 Jun 2026" in page
    assert clerk.notices.count() == told


def test_a_shorter_period_leaves_a_decided_claims_dates_alone(travel, admin):
    [claim] = approved_cases(travel, [PSM_CASE])
    rule_changes.supersede(admin, "decision", "2", date(2026, 5, 1), "Resolution 1")
    assert fresh(claim).decision_due == date(2026, 6, 23)


def test_a_claim_that_cannot_be_moved_holds_up_no_other_and_is_left_to_a_job(admin):
    broken, sound = file_case(MOT_CASE), file_case(PSM_CASE)
    with mock.patch.object(reinstatement_grounds, "tell_if_saved", side_effect=[ValueError("broken"), None]):
        rule_changes.add_holiday(admin, TYPHOON, "Typhoon")
    assert fresh(broken).due == date(2026, 8, 26)
    assert fresh(sound).due == date(2026, 8, 27)
    jobs.drain("move_deadlines")
    assert fresh(broken).due == date(2026, 8, 27)


def test_only_an_administrator_changes_the_rules(staff):
    with pytest.raises(Forbidden):
        rule_changes.add_holiday(staff, TYPHOON, "Typhoon")


def test_striking_a_holiday_shortens_no_running_deadline(travel, admin):
    running = submitted_case(travel)
    travel("2026-06-02 10:00")
    assert rule_changes.strike_holiday(admin, date(2026, 6, 12), "Moved by proclamation").moves == []
    travel("2026-06-02 11:00")
    later = complete(file_case(PSM_CASE))
    later = actions.submit(clerk_of("ALPHA"), later.pk)
    rule_changes.add_holiday(admin, date(2026, 11, 10), "Unrelated")
    assert fresh(running).decision_due == date(2026, 6, 23)
    assert fresh(later).decision_due == date(2026, 6, 22)


def test_a_deemed_disapproval_that_a_holiday_would_have_saved_is_reinstated(travel, admin, staff):
    claim = submitted_case(travel)
    travel("2026-06-24 08:00")
    with pytest.raises(Refusal, match="cannot be reinstated"):
        reinstatement.reinstate(admin, claim.pk, "Please.")
    rule_changes.add_holiday(admin, TYPHOON, "Typhoon")
    assert fresh(claim).state == "deemed_disapproved"
    assert admin.notices.filter(title=f"{claim} can be reinstated").exists()
    with pytest.raises(Invalid, match="reason"):
        reinstatement.reinstate(admin, claim.pk, "")
    assert reinstatement.reinstate(admin, claim.pk, "The office was shut.").state == "under_review"
    assert approve(claim).state == "approved"


def test_a_lapsed_claim_is_reinstated(travel, admin):
    claim = file_case(MOT_CASE)
    travel("2026-08-27 08:00")
    rule_changes.add_holiday(admin, TYPHOON, "Typhoon")
    web(admin).post(f"/claims/{claim.pk}/actions/reinstate/", {"reason": "The office was shut."})
    assert fresh(claim).state == "filed"
    assert fresh(claim).due == date(2026, 9, 17)  # 14 working days from its reinstatement.


def test_a_lapsed_claim_whose_moved_deadline_has_passed_too_is_told_so(travel, admin):
    claim = file_case(MOT_CASE)
    travel("2026-08-28 08:00")
    rule_changes.add_holiday(admin, TYPHOON, "Typhoon")
    with pytest.raises(Refusal, match="deadline moved to 27 Aug 2026, but that day has passed too"):
        reinstatement.reinstate(admin, claim.pk, "The office was shut.")


def test_a_waived_claim_is_reinstated_unless_its_intervals_were_taken(travel, admin):
    travel("2026-06-17 08:00")
    first, second = file_case(PSM_CASE), file_case(PSM_CASE)
    rule_changes.add_holiday(admin, TYPHOON, "Typhoon")
    claim = reinstatement.reinstate(admin, first.pk, "The office was shut.")
    assert claim.state == "filed"
    assert claim.intervals == 3
    assert claim.spans.get().status == "confirmed"
    with pytest.raises(Refusal, match=first.reference):
        reinstatement.reinstate(admin, second.pk, "The office was shut.")


def test_waived_intervals_of_a_decided_claim_are_reinstated_in_a_new_one(travel, admin, clerk, staff):
    travel("2026-06-16 08:00")
    wanted = [span(**PSM_CASE["spans"][0], condition="PSM"), span("OIL_1", *["2026-05-22 12:00"] * 2, "PSM")]
    [claim] = new_claims.file(clerk, wanted)
    approve(actions.submit(clerk, complete(claim).pk))
    rule_changes.add_holiday(admin, TYPHOON, "Typhoon")
    assert reinstatement.reinstate(admin, claim.pk, "The office was shut.").state == "approved"
    assert Claim.objects.exclude(pk=claim.pk).values_list("state", "intervals").get() == ("filed", 1)


def test_a_claim_keeps_the_parameters_of_its_first_trading_day(travel, admin):
    may, june = submitted_case(travel, MOT_CASE), submitted_case(travel, JUNE_MOT_CASE)
    rule_changes.supersede(admin, "decision", "15", date(2026, 5, 26), "Resolution 1")
    assert fresh(may).decision_due == date(2026, 6, 23)
    assert fresh(june).decision_due == date(2026, 6, 24)
    with pytest.raises(Invalid, match="later date"):
        rule_changes.supersede(admin, "decision", "16", date(2026, 5, 25), "Resolution 2")


def test_no_change_puts_a_running_deadline_in_the_past(travel, admin):
    claim = submitted_case(travel)
    travel("2026-06-10 08:00")
    with pytest.raises(Refusal, match="in the past"):
        rule_changes.supersede(admin, "decision", "2", date(2026, 5, 1), "Resolution 1")
    assert fresh(claim).decision_due == date(2026, 6, 23)


def test_a_new_deviation_recalculates_undecided_claims_only(travel, admin):
    [decided], undecided = approved_cases(travel, [SEC_CASE]), submitted_case(travel)
    with jobs.inline():
        rule_changes.supersede(admin, "deviation_mwh", "0.999999", date(2026, 5, 1), "Resolution 1")
    # OIL_1's 10 MWh at 22:05 now falls back to its schedule of 9.
    assert fresh(undecided).quantity_mwh == Decimal("495.898899")
    assert fresh(decided).calculation_id == decided.calculation_id


def test_an_issuance_replaces_technologies_periods_documents_and_formula(travel, admin, clerk):
    form = {
        "reference": "Order 1",
        "first": "2026-05-25",
        "sec_technologies": ["coal"],
        "filing_SEC": 15,
        "decision_SEC": 14,
        "documents_SEC": ["invoices"],
        "formula_SEC": "MRU",
    }
    preview = web(admin).post("/rules/issuances/new/", form)
    web(admin).post("/rules/issuances/new/", {**form, "confirm": "", **seen(preview)})
    assert Entitlement.objects.values_list("unit", "file_by").get(condition="SEC") == (
        "BIG_1",
        date(2026, 6, 17),
    )
    [claim] = new_claims.file(clerk, [span("BIG_1", "2026-05-25 23:05", "2026-05-25 23:30", "SEC")])
    assert Support(claim).needs == {
        ("BIG_1", "statement"),
        ("BIG_1", "invoices"),
    }
    assert complete(claim).calculation.terms["formula"] == "MRU"
    travel("2026-06-02 09:00")
    assert actions.submit(clerk, claim.pk).decision_due == date(2026, 6, 23)


def test_one_page_lists_every_parameter_and_house_reading(clerk):
    page = web(clerk).get("/rules/")
    assert [parameter for parameter, _ in page.context["parameters"]] == list(PARAMETERS.values())
    assert b"not the manuals' text" in page.content
    assert b"60 business days" in page.content
    assert b"Press reports of ERC Resolution 26 of 2025" in page.content
