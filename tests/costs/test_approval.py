"""Approving the worked hour: its amounts, the findings that bind, two people, and days that wait."""

import re
from decimal import Decimal

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from addcom.accounts.models import User
from addcom.claims.models import Award, Claim
from addcom.claims.services.workflow import two_people
from addcom.core import hooks
from tests.costs import months
from tests.support.claims import FINDING_KINDS
from tests.support.costs import (
    COAL_HOUR,
    FIRST_HALF,
    HOUR,
    OIL_HOUR,
    SECOND_HALF,
    clerk_caller,
    constrain_on,
    on_20_may,
)
from tests.support.data import load_csv
from tests.support.people import web

ENDS = months.ENDS
MOT_LIST = "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS\n"


def approving(claim):
    return f"claims/{claim['id']}/actions/approve"


def test_the_hour_is_worth_the_same_beside_another_unit(one_hour, clerk, reviewer):
    claim = clerk.submit_stated(clerk.file(on_20_may(HOUR), on_20_may(HOUR, "COAL_1")), OIL_HOUR, COAL_HOUR)
    approved = reviewer.approve(claim)
    assert approved["amount"] == "360000.00"
    assert {own["unit"]: own["amount"] for own in approved["units"]} == {
        "COAL_1": "0.00",
        "OIL_1": "360000.00",
    }


def test_half_an_hour_claims_the_whole_and_says_so(one_hour, clerk):
    filed = clerk.call("post", "claims", {"condition": "MOT", "spans": [on_20_may(FIRST_HALF)]})
    assert filed["added"] == [on_20_may(SECOND_HALF)]
    claim = clerk.submit_stated(filed["claims"][0])
    assert (claim["intervals"], claim["amount"]) == (12, "360000.00")


@pytest.mark.parametrize(("struck", "amount"), [(FIRST_HALF, "0.00"), (SECOND_HALF, "360000.00")])
@pytest.mark.thorough
def test_a_strike_of_half_the_hour(oil_hour, reviewer, struck, amount):
    assert reviewer.deduct(oil_hour, "strike", **on_20_may(struck), preview=True)["after"] == amount
    assert reviewer.amount(oil_hour) == 360_000
    reviewer.deduct(oil_hour, "strike", **on_20_may(struck))
    assert reviewer.approve(oil_hour)["amount"] == amount
    assert reviewer.adjust(oil_hour)["amount"] == amount
    assert Claim.objects.get().claimed_amount == 360_000
    assert list(hooks.VERIFY.collect()) == []


def test_a_strike_can_be_undone(oil_hour, reviewer):
    reviewer.deduct(oil_hour, "strike", **on_20_may(FIRST_HALF))
    assert reviewer.deduct(oil_hour, "restore", **on_20_may(FIRST_HALF))["after"] == "360000.00"
    assert reviewer.amount(oil_hour) == 360_000


@pytest.mark.thorough
def test_no_series_of_strikes_raises_the_amount(oil_hour, reviewer):
    @settings(max_examples=12)
    @given(
        st.lists(st.lists(st.sampled_from(ENDS), min_size=2, max_size=2).map(sorted), min_size=2, max_size=4)
    )
    def check(strikes):
        with transaction.atomic():
            amounts = [Decimal(360_000)]
            for times in strikes:
                reviewer.send("post", f"claims/{oil_hour['id']}/strike", {**on_20_may(times), "reason": "x"})
                amounts.append(Claim.objects.get().amount or 0)
            transaction.set_rollback(True)
        assert amounts == sorted(amounts, reverse=True)

    check()


def test_a_second_strike_cannot_give_back_what_the_first_took(oil_hour, reviewer):
    reviewer.deduct(oil_hour, "strike", **on_20_may(("10:05", "10:10")))
    body = {**on_20_may(SECOND_HALF), "reason": "x"}
    assert "would raise the amount to ₱360,000.00" in reviewer.refusal(
        "post", f"claims/{oil_hour['id']}/strike", body
    )


def test_a_late_list_parts_the_hour_between_two_conditions(oil_hour, clerk):
    constrain_on("10:05", "10:10", "10:15")
    claims = [clerk.claim(claim) for claim in clerk.call("get", "claims")["items"]]
    assert {claim["condition"]: claim["amount"] for claim in claims} == {"MOT": "0.00", "PSM": "390000.00"}


def test_totals_are_no_way_to_give_costs(oil_hour, clerk):
    assert clerk.send("put", f"claims/{oil_hour['id']}/costs", {"fuel": "1.00"}).status_code == 404


def test_no_claim_is_approved_while_a_finding_is_open(oil_hour, reviewer, second):
    kinds = {own["kind"] for own in reviewer.claim(oil_hour)["findings"]}
    assert "no_benchmark" in kinds
    answer = reviewer.send(
        "post", approving(oil_hour), {"reason": "x", "accept": list(kinds - {"no_benchmark"})}
    )
    assert (answer.status_code, "Kinds: no_benchmark." in answer.json()["detail"]) == (409, True)
    assert "Say why" in reviewer.refusal("post", approving(oil_hour), {"accept": list(kinds)})
    assert {own["kind"] for own in reviewer.claim(oil_hour)["findings"]} == kinds

    first = reviewer.act(oil_hour, "approve", accept=list(kinds))
    assert (first["state"], first["version"], first["first_approver"]) == (
        "under_review",
        oil_hour["version"],
        "staff",
    )
    assert "Another member of staff" in reviewer.refusal("post", approving(oil_hour))
    assert not Award.objects.exists()
    approved = second.act(oil_hour, "approve")
    assert (approved["state"], approved["approvers"], approved["findings"]) == (
        "approved",
        ["staff", "second"],
        [],
    )


def test_a_first_approval_does_not_survive_a_change_of_the_figures(oil_hour, reviewer, second):
    reviewer.act(oil_hour, "approve", accept=FINDING_KINDS)
    load_csv("unit,interval_end,price\nOIL_1,2026-05-20 10:05,100\n")
    assert second.claim(oil_hour)["first_approver"] is None
    assert second.act(oil_hour, "approve", accept=FINDING_KINDS)["state"] == "under_review"


def test_it_does_survive_a_benchmark_that_another_approval_sets(oil_hour, clerk, reviewer, second):
    constrain_on("10:05")
    claims = clerk.call("get", "claims")["items"]
    for claim in claims:
        if claim["state"] == "filed":
            clerk.act(claim, "submit")
        reviewer.act(claim, "approve", accept=FINDING_KINDS)
    assert [second.act(claim, "approve")["state"] for claim in claims] == ["approved"] * 2


def test_a_first_approval_ends_with_a_return_and_when_its_approver_leaves(oil_hour, clerk, reviewer, second):
    reviewer.act(oil_hour, "approve", accept=FINDING_KINDS)
    second.act(oil_hour, "return")
    clerk.act(oil_hour, "submit")
    assert second.act(oil_hour, "approve")["state"] == "under_review"
    User.objects.filter(username="second").update(is_active=False)
    assert reviewer.act(oil_hour, "approve")["state"] == "under_review"


@pytest.fixture
def clean(db, travel):
    """An honest second month, with no finding. It is worth ₱1,290,000."""
    travel("2026-06-01 09:00")
    months.approve_april()
    return months.submit(months.month())


def copy_its_invoice():
    figures = months.month(unit="RIVAL_1", starts=[])
    clerk_caller("BRAVO").enter_statement(figures)


def test_one_person_approves_only_up_to_the_limit_and_with_no_finding(clean, reviewer, admin):
    def approves_alone(limit):
        with transaction.atomic():
            two_people.set_one_person_limit(admin, Decimal(limit))
            state = reviewer.act(clean, "approve", accept=FINDING_KINDS)["state"]
            transaction.set_rollback(True)
        return state == "approved"

    assert [approves_alone(limit) for limit in ("0", "1289999.99", "1290000")] == [False, False, True]
    copy_its_invoice()
    assert not approves_alone("1290000")


def test_a_finding_that_arises_between_the_two_needs_both_again(clean, reviewer, second):
    reviewer.act(clean, "approve")
    copy_its_invoice()
    assert "reused_invoice" in second.refusal("post", approving(clean))
    assert second.act(clean, "approve", accept=["reused_invoice"])["state"] == "under_review"
    assert reviewer.act(clean, "approve")["approvers"] == ["second", "staff"]


def test_a_tick_on_the_form_answers_no_finding_that_arises_while_it_is_open(clean, reviewer):
    url, browser = f"/claims/{clean['id']}/actions/approve/", web(reviewer.user)

    def ticked():
        keys = re.findall(r'name="accept"\s+value="([^"]+)"', browser.get(url).text)
        return {"accept": keys, "reason": "Seen.", "version": clean["version"]}

    form = ticked()
    copy_its_invoice()
    assert "cannot be approved with 1 finding open" in browser.post(url, form).text
    assert reviewer.claim(clean)["first_approver"] is None
    assert "Your approval is recorded" in browser.post(url, ticked(), follow=True).text


def test_the_complete_days_are_approved_and_the_rest_waits_for_its_data(one_hour, clerk, reviewer, second):
    load_csv(f"{MOT_LIST}05/21/2026 10:05,CLUZ,OIL_1,120,MOT RAISE,SO INSTRUCTION\n")
    lacking = {"unit": "OIL_1", "first": "2026-05-21 10:05", "last": "2026-05-21 10:05"}
    claim = clerk.submit_stated(clerk.file(on_20_may(HOUR), lacking), OIL_HOUR | {"energy_mwh": "130"})
    assert claim["amount"] is None
    assert "OIL_1 on 21 May 2026" in web(reviewer.user).get(f"/claims/{claim['id']}/actions/approve/").text

    reviewer.act(claim, "approve", accept=FINDING_KINDS)
    assert Claim.objects.count() == 1
    approved = second.act(claim, "approve")
    assert (approved["amount"], approved["intervals"]) == ("193846.15", 12)
    rest = clerk.call("get", "claims")["items"][-1]
    assert (rest["state"], rest["intervals"], rest["received_at"]) == ("filed", 1, claim["received_at"])

    load_csv("unit,interval_end,gesq_mwh,il_mw,price\nOIL_1,2026-05-21 10:05,10,120,5000\n")
    assert (clerk.claim(rest)["state"], clerk.claim(rest)["amount"]) == ("under_review", "116153.85")
    assert list(hooks.VERIFY.collect()) == []
