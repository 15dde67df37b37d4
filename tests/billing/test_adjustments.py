"""ALPHA's claim of ₱400.00 is BIG's ₱300.00, billed at once in July, and SMALL's ₱100.00, in four parts."""

from decimal import Decimal
from unittest import mock

import pytest

from addcom.billing.models import Amendment, Payment, Statement
from addcom.billing.services import issuing, outlook, payments, planning, positions, verification
from addcom.claims.models import Claim
from addcom.core.errors import Refusal
from tests.support.billing import (
    NOON,
    add_award,
    adjust,
    approved,
    bill,
    consume,
    correct,
    credit_note_of,
    pay,
    pay_everything,
    pay_out,
    statement_of,
)
from tests.support.claims import fresh
from tests.support.data import load_csv


@pytest.fixture
def claim(customers):
    yield approved("400.00")
    assert list(verification.faults()) == []


@pytest.fixture
def settled(billed_to_the_end):
    """Today is 26 October, in the period 2026-11."""
    pay_everything()
    pay_out()
    return billed_to_the_end


def lines(period, travel):
    return [(row["customer"], row["amount"]) for row in bill(period, travel)]


def balance():
    return positions.accounts(Claim.objects.all())[0].balance


def test_a_decrease_before_billing_lowers_the_shares(claim, travel):
    assert adjust(claim, "-40.00") == ["₱40.00 comes off what was still to be billed."]
    assert fresh(claim).state == "approved"
    assert lines("2026-07", travel) == [("BIG", "270.00"), ("SMALL", "22.50")]


def test_an_increase_before_billing_joins_the_recovery(claim, travel):
    assert adjust(claim, "40.00") == [
        "₱40.00 more is billed like an approval of this day, from the period 2026-07."
    ]
    assert lines("2026-07", travel) == [("BIG", "330.00"), ("SMALL", "27.50")]


def test_a_claim_adjusted_to_nothing_is_settled_and_never_billed(claim, travel):
    adjust(claim, "-400.00")
    assert fresh(claim).state == "settled"
    assert lines("2026-07", travel) == []


def test_each_customer_gets_its_share_of_a_decrease_during_billing(claim, travel):
    bill("2026-07", travel)
    assert adjust(claim, "-120.00") == [
        "₱30.00 comes off what was still to be billed.",
        "₱90.00 that has been billed is credited to the customers, in their shares, in the period 2026-09.",
    ]
    assert lines("2026-08", travel) == [("SMALL", "15.00")]
    assert lines("2026-09", travel) == [("SMALL", "15.00"), ("BIG", "-90.00")]
    assert lines("2026-10", travel) == [("SMALL", "15.00")]


def test_a_credit_cancels_what_is_unpaid_and_no_money_moves(billed_to_the_end, travel):
    adjust(billed_to_the_end, "-40.00")
    assert lines("2026-11", travel) == []
    assert lines("2026-12", travel) == [("BIG", "-30.00"), ("SMALL", "-10.00")]
    assert statement_of("BIG", "2026-07").balance == Decimal("270.00")
    assert credit_note_of("BIG", "2026-12").unused == 0
    assert balance() == 0
    pay_everything()
    assert fresh(billed_to_the_end).state == "settled"
    assert pay_out() == [("ALPHA", "360.00")]
    assert {step.status for step in outlook.of_claim(billed_to_the_end)} == {"Collected", "Credited"}
    assert outlook.totals(outlook.of_claim(billed_to_the_end))["Credited"] == -40  # As on the credit notes.


def test_a_decrease_takes_the_account_below_0_and_later_collections_fill_it(settled, travel):
    assert adjust(settled, "-40.00")[-1] == "₱40.00 that has been collected comes off the claimant's account."
    assert (fresh(settled).state, balance()) == ("settled", -40)
    approved("4.00", condition="AP", on="2026-10-01")
    approved("200.00", condition="PSM", on="2026-10-26")
    bill("2026-11", travel)
    pay(statement_of("BIG", "2026-11"))
    assert balance() == -37
    with pytest.raises(Refusal, match="nothing to pay out"):
        pay_out()
    bill("2026-12", travel)  # The credits of 30.00 and 10.00 pay as much of the members' new statements.
    assert statement_of("BIG", "2026-12").balance == Decimal("120.00")
    assert pay_out() == [("ALPHA", "3.00")]


def test_a_payment_above_the_adjusted_amount_is_not_passed_on(billed_to_the_end):
    adjust(billed_to_the_end, "-200.00")
    pay(statement_of("BIG", "2026-07"))
    assert balance() == 200
    assert fresh(billed_to_the_end).state == "settled"


def test_a_reversed_payment_takes_back_what_was_owed_only_once(settled, staff):
    adjust(settled, "-40.00")
    payments.reverse(staff, Payment.objects.get(statement__member__code="BIG").pk, "It bounced.")
    assert balance() == -300
    assert fresh(settled).state == "billing"


def test_an_increase_of_a_settled_claim_is_billed_in_the_next_period(settled, travel):
    adjust(settled, "4.00")
    assert fresh(settled).state == "billing"
    assert lines("2026-11", travel) == []
    assert lines("2026-12", travel) == [("BIG", "3.00"), ("SMALL", "1.00")]


def test_a_decrease_meets_an_unbilled_increase_first(settled, travel):
    adjust(settled, "40.00")
    assert adjust(settled, "-40.00") == ["₱40.00 comes off what was still to be billed."]
    assert fresh(settled).state == "settled"
    assert lines("2026-12", travel) == []


def test_instalments_that_are_lowered_to_nothing_end(claim, travel):
    bill("2026-07", travel)
    adjust(claim, "-300.00")
    assert lines("2026-08", travel) == []
    assert lines("2026-09", travel) == [("BIG", "-225.00")]


def test_a_decrease_of_the_whole_claim_falls_on_its_units_pro_rata(customers, travel):
    consume(("ISLE", NOON, 1, "VISAYAS"), ("ISLE", "2026-07-10 12:00", 1000, "VISAYAS"))
    claim = approved("4.00", unit="OIL")
    add_award(claim, "12.00", "COAL", "VISAYAS")
    adjust(claim, "-8.00")
    assert lines("2026-07", travel) == [("BIG", "1.50"), ("ISLE", "6.00"), ("SMALL", "0.50")]


def test_a_credit_goes_to_the_customers_member_of_the_day(settled, travel):
    adjust(settled, "-40.00")
    load_csv("customer,direct_member,from_date\nSMALL,NEW,2026-12-25\n")
    small = bill("2026-12", travel)[1]
    assert small["billed_to"] == "NEW"
    assert small["member_then"] == "RETAIL"


def test_a_period_with_only_credits_cannot_be_passed_over(settled, travel):
    adjust(settled, "-40.00")
    travel("2027-01-26 09:00")
    with pytest.raises(Refusal, match="2026-12 has something to bill"):
        issuing.issue("2027-01")


def test_each_unit_is_billed_and_credited_in_its_own_region(customers, travel):
    consume(
        ("ISLE", NOON, 1, "VISAYAS"), *(("ISLE", f"2026-{m}-10 12:00", 1000, "VISAYAS") for m in ("07", "09"))
    )
    claim = approved("4.00", unit="OIL")
    add_award(claim, "7.00", "COAL", "VISAYAS")
    assert lines("2026-07", travel) == [("BIG", "3.00"), ("ISLE", "7.00"), ("SMALL", "1.00")]
    pay_everything()
    adjust(claim, OIL="-2.00", COAL="5.00")
    assert fresh(claim).state == "billing"
    assert sorted(lines("2026-09", travel)) == [("BIG", "-1.50"), ("ISLE", "5.00"), ("SMALL", "-0.50")]
    pay_everything()
    assert balance() == 14
    assert fresh(claim).state == "settled"
    assert list(verification.faults()) == []


def test_a_claim_cannot_be_adjusted_below_nothing(claim):
    with pytest.raises(Refusal, match="below ₱0.00"):
        adjust(claim, "-400.01")


def test_an_adjustment_while_a_period_is_worked_out_stops_the_issue(claim, travel):
    def plan_then_adjust(period, as_is, plan=planning.plan):
        found = plan(period)
        adjust(claim, "-40.00")
        return found

    travel("2026-07-26 09:00")
    with (
        mock.patch.object(planning, "plan", plan_then_adjust),
        pytest.raises(Refusal, match="data has changed"),
    ):
        issuing.issue("2026-07")
    assert not Statement.objects.exists()


def test_a_credited_amount_cannot_also_be_moved_to_another_customer(billed_to_the_end, staff):
    adjust(billed_to_the_end, "-200.00")
    line = statement_of("BIG", "2026-07").lines.get()
    with pytest.raises(Refusal, match="no longer bears ₱150.01"):
        correct(line, amount=Decimal("149.99"), rest_to="SMALL")


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"credited": Decimal("39.99")}, "₱360.00 is approved"),
        ({"credits": {"BIG": 3000}}, "less ₱30.00 of credits"),
    ],
)
def test_verify_finds_a_changed_amendment(settled, change, fault):
    adjust(settled, "-40.00")
    before = Amendment.objects.values(*change).get()
    Amendment.objects.update(**change)
    assert fault in "\n".join(verification.faults())
    Amendment.objects.update(**before)
