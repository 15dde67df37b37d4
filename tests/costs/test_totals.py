"""Totals, and staff's deductions, on the worked case `one-hour`.

OIL_1 makes 10 MWh in each of 12 intervals, six at ₱5,000 and six at ₱25,000, for ₱2,160,000.
"""

from decimal import Decimal

import pytest

from addcom.accounts import audit
from addcom.claims.models import Award, Claim, ClaimNotice
from addcom.core import hooks
from tests.support.costs import (
    COAL_BILL,
    FIRST_HALF,
    HOUR,
    OIL_BILL,
    SECOND_HALF,
    constrain_on,
    fuel,
    on_20_may,
)
from tests.support.data import load_csv
from tests.support.people import web


def split_off(claim):
    return {"id": Claim.objects.exclude(pk=claim["id"]).get().pk}


def history(claim, caller):
    return [entry.text for entry in audit.history(f"claim:{claim['id']}", caller.user)]


def test_a_second_unit_takes_nothing_from_the_first(one_hour, clerk, reviewer):
    claim = clerk.file(on_20_may(HOUR), on_20_may(HOUR, "COAL_1"))
    clerk.submit_with_totals(claim, OIL_1=OIL_BILL, COAL_1=COAL_BILL)

    approved = reviewer.act(claim, "approve")

    assert approved["amount"] == "360000.00"
    assert {unit["unit"]: unit["amount"] for unit in approved["units"]} == {
        "OIL_1": "360000.00",
        "COAL_1": "0.00",
    }
    assert approved["costs"] == fuel("6960000.00")
    assert list(Award.objects.values_list("unit", "amount")) == [("OIL_1", 360_000)]
    assert list(hooks.VERIFY.collect()) == []


def test_four_totals_for_a_whole_claim_are_still_pooled(one_hour, clerk):
    claim = clerk.file(on_20_may(HOUR), on_20_may(HOUR, "COAL_1"))

    pooled = clerk.call("put", f"claims/{claim['id']}/costs", fuel("6960000.00"))

    assert pooled["amount"] == "0.00"
    assert "pooled_costs" in [finding["kind"] for finding in pooled["findings"]]


def test_a_unit_without_costs_stops_the_submission(one_hour, clerk):
    claim = clerk.file(on_20_may(HOUR), on_20_may(HOUR, "COAL_1"))
    clerk.attach(f"claims/{claim['id']}")

    assert clerk.enter_totals(claim, OIL_1=OIL_BILL)["amount"] is None
    assert "the costs of COAL_1" in clerk.refusal("post", f"claims/{claim['id']}/actions/submit")


def test_totals_for_a_unit_that_is_not_in_the_claim_change_nothing(one_hour, clerk):
    claim = clerk.enter_totals(clerk.file(on_20_may(HOUR)), OIL_1=OIL_BILL)

    refusal = clerk.refusal("put", f"claims/{claim['id']}/costs", {"units": {"COAL_1": fuel("1.00")}})

    assert "no interval of COAL_1" in refusal
    assert clerk.amount(claim) == 360_000


def test_striking_the_loss_leaves_nothing_and_can_be_undone(oil_hour, reviewer):
    foreseen = reviewer.deduct(oil_hour, "strike", preview=True, **on_20_may(FIRST_HALF))
    assert (foreseen["before"], foreseen["after"]) == ("360000.00", "0.00")
    assert reviewer.amount(oil_hour) == 360_000

    reviewer.deduct(oil_hour, "strike", **on_20_may(FIRST_HALF))
    assert reviewer.amount(oil_hour) == 0
    assert reviewer.claim(oil_hour)["costs"] == fuel("1080000.00")
    assert "from ₱360,000.00 to ₱0.00" in history(oil_hour, reviewer)[-1]

    reviewer.deduct(oil_hour, "restore", **on_20_may(FIRST_HALF))
    assert reviewer.amount(oil_hour) == 360_000


def test_the_surplus_of_struck_intervals_can_be_set_off_once(oil_hour, reviewer):
    day = {"unit": "OIL_1", "day": "2026-05-20"}
    reviewer.deduct(oil_hour, "strike", **on_20_may(SECOND_HALF))
    struck = reviewer.claim(oil_hour)
    assert struck["amount"] == "780000.00"
    assert any(found["kind"] == "left_out" and "₱420,000.00" in found["text"] for found in struck["findings"])

    assert reviewer.deduct(oil_hour, "set-offs", **day)["after"] == "360000.00"
    assert "no surplus" in reviewer.refusal(
        "post", f"claims/{oil_hour['id']}/set-offs", {**day, "reason": "Again."}
    )

    reviewer.deduct(oil_hour, "restore", **on_20_may(SECOND_HALF))
    assert reviewer.amount(oil_hour) == 360_000  # The surplus is now counted, so it is not set off as well.


def test_two_claims_of_a_day_bear_its_surplus_once_between_them(one_hour, clerk, reviewer):
    claims = [
        clerk.submit_with_totals(clerk.file(on_20_may(times)), OIL_1="540000.00")
        for times in (("10:05", "10:15"), ("10:20", "10:30"))
    ]
    for claim in claims:
        reviewer.deduct(claim, "set-offs", unit="OIL_1", day="2026-05-20")

    assert [reviewer.amount(claim) for claim in claims] == [0, 360_000]


def test_moved_intervals_bring_their_share(oil_hour, clerk):
    constrain_on("10:05", "10:10", "10:15")

    stayed, moved = clerk.claim(oil_hour), clerk.claim(split_off(oil_hour))

    assert (stayed["amount"], stayed["costs"]) == ("0.00", fuel("1620000.00"))
    assert (moved["condition"], moved["amount"], moved["costs"]) == ("PSM", "390000.00", fuel("540000.00"))


def test_a_cut_follows_moved_intervals(oil_hour, clerk, reviewer):
    reviewer.deduct(oil_hour, "cuts", unit="OIL_1", cost="fuel", allowed="1200000.00")
    constrain_on("10:05", "10:10", "10:15")

    assert clerk.claim(oil_hour)["allowed_costs"] == fuel("900000.00")
    assert clerk.amount(split_off(oil_hour)) == 150_000  # 30 MWh at ₱10,000, less ₱150,000.


def test_a_struck_interval_takes_its_share_of_a_cut(oil_hour, reviewer):
    reviewer.deduct(oil_hour, "cuts", cost="fuel", allowed="1200000.00")
    reviewer.deduct(oil_hour, "strike", **on_20_may(SECOND_HALF))

    assert reviewer.amount(oil_hour) == 300_000  # Half of ₱1,200,000, less ₱300,000.


@pytest.mark.parametrize(
    "costs",
    [{"units": {"OIL_1": fuel("2160000.01")}}, fuel("9000000.00")],
    ids=["a centavo more", "pooled instead"],
)
def test_a_cut_outlasts_a_return_and_an_edit(oil_hour, clerk, reviewer, costs):
    reviewer.deduct(oil_hour, "cuts", unit="OIL_1", cost="fuel", allowed="2000000.00")
    reviewer.act(oil_hour, "return")

    assert clerk.call("put", f"claims/{oil_hour['id']}/costs", costs)["amount"] == "200000.00"


def test_a_notice_cites_no_cut_that_has_ceased_to_hold(oil_hour, clerk, reviewer):
    reviewer.deduct(oil_hour, "cuts", cost="fuel", allowed="2000000.00", reason="No invoice for the rest.")
    reviewer.act(oil_hour, "return")
    clerk.enter_totals(oil_hour, OIL_1="1900000.00")
    clerk.act(oil_hour, "submit")

    assert reviewer.act(oil_hour, "approve", reason="In order.")["amount"] == "100000.00"
    assert ClaimNotice.objects.last().content["reasons"] == ["In order."]


def test_lifting_a_cut_brings_back_the_one_before_it(oil_hour, reviewer):
    reviewer.deduct(oil_hour, "cuts", cost="fuel", allowed="2100000.00")
    reviewer.deduct(oil_hour, "cuts", cost="fuel", allowed="1900000.00")
    for amount in (300_000, 360_000):
        [cut] = reviewer.claim(oil_hour)["deductions"]
        reviewer.deduct(oil_hour, f"cuts/{cut['id']}/lift")
        assert reviewer.amount(oil_hour) == amount


def test_nothing_is_undone_after_the_decision(oil_hour, reviewer):
    reviewer.deduct(oil_hour, "cuts", cost="fuel", allowed="2100000.00")
    [cut] = reviewer.act(oil_hour, "approve")["deductions"]

    refusal = reviewer.refusal("post", f"claims/{oil_hour['id']}/cuts/{cut['id']}/lift", {"reason": "Late."})

    assert "only until the decision" in refusal


def test_an_unconfirmed_interval_cannot_later_claim_a_share_that_was_already_paid(one_hour, clerk, reviewer):
    claim = clerk.submit_with_totals(clerk.file(on_20_may(("10:00", "10:15"))), OIL_1="400000.00")
    assert reviewer.act(claim, "approve")["costs"] == fuel("300000.00")  # By count: 10:00 has no metering.

    load_csv("unit,interval_end,gesq_mwh,il_mw,price\nOIL_1,2026-05-20 10:00,1,120,5000\n")

    assert clerk.claim(split_off(claim))["costs"] == fuel("100000.00")


def test_the_form_shows_the_effect_before_it_changes_anything(oil_hour, reviewer):
    browser, url = web(reviewer.user), f"/claims/{oil_hour['id']}/lower/"
    form = {"cost": "fuel", "allowed": "2,000,000", "reason": "No invoice.", "shown": ""}

    shown = browser.post(url, form).context["shown"]
    assert [(row.before, row.after) for row in shown.rows] == [(360_000, 200_000)]
    changed_since = browser.post(url, {**form, "allowed": "1", "shown": shown.fingerprint})
    assert (changed_since.status_code, reviewer.amount(oil_hour)) == (200, 360_000)

    assert browser.post(url, {**form, "shown": shown.fingerprint}).status_code == 302
    assert reviewer.amount(oil_hour) == 200_000


def test_the_totals_form_names_its_intervals_and_shows_the_rate_as_it_is_typed(one_hour, clerk):
    claim = clerk.file(on_20_may(HOUR))
    browser, url = web(clerk.user), f"/claims/{claim['id']}/costs/"
    typed = {"by_unit": "yes", "fuel-OIL_1": "₱2,160,000", "vom-OIL_1": "0"}

    assert "12 intervals: 20 May 2026, 10:05–11:00" in browser.get(url).text
    assert "₱18,000.00/MWh" in browser.post(url, typed, headers={"HX-Request": "true"}).text
    assert clerk.claim(claim)["costs"] is None

    browser.post(url, typed)
    assert clerk.amount(claim) == Decimal(360_000)
