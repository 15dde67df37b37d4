import io
from datetime import date
from unittest import mock

import pytest
from django.core.management import CommandError, call_command

from addcom.accounts.models import Notice
from addcom.billing.models import Line, Portion, Run, Statement
from addcom.billing.rules import shares
from addcom.billing.services import consumption, issuing, ledger, outlook, planning, verification
from addcom.claims.models import Claim
from addcom.core.errors import Forbidden, Refusal
from addcom.core.manila import stamp
from addcom.core.models import Option
from addcom.market.models import ParameterChange
from addcom.market.rules.intervals import end_time, parse_slot
from tests.support.billing import (
    NOON,
    adjust,
    approved,
    bill,
    consume,
    every_day,
    pay,
    pay_everything,
    statement_of,
)
from tests.support.claims import fresh


def brief(rows, *names):
    return [tuple(row[name] for name in names or ("customer", "instalment", "amount")) for row in rows]


def reasons(period):
    return [row["note"] for row in planning.plan(period).waiting]


def test_a_period_is_billed_only_after_its_last_moment(customers, travel):
    approved("400.00")
    travel("2026-07-25 23:59:59")
    with pytest.raises(CommandError, match="runs to the end of 25 Jul 2026"):
        bill("2026-07")
    travel("2026-07-26 00:00:00")
    assert brief(bill("2026-07")) == [("BIG", "1", "300.00"), ("SMALL", "1", "25.00")]
    assert statement_of("RETAIL", "2026-07").due == date(2026, 8, 25)


@pytest.mark.parametrize("period", ["2026-13", "July", "2026-7", "", "２０２６-07"])
def test_what_is_no_period_is_refused(db, period):
    with pytest.raises(CommandError, match="not a billing period"):
        bill(period)


@pytest.mark.parametrize(("at", "first"), [("2026-06-25 23:59", "2026-07"), ("2026-06-26 00:00", "2026-08")])
def test_billing_starts_in_the_period_after_the_approval(customers, travel, at, first):
    approved("4.00", on=at)
    assert [period for period in ("2026-06", "2026-07", "2026-08") if bill(period, travel)] == [first]


def test_no_period_is_billed_before_an_earlier_one_with_something_to_bill(customers, travel):
    approved("400.00")
    with pytest.raises(CommandError, match="2026-07 has something to bill"):
        bill("2026-09", travel)
    bill("2026-07")
    with pytest.raises(CommandError, match="2026-08 has something to bill"):
        bill("2026-09")
    assert bill("2026-06") == []
    assert Run.objects.count() == 1


def test_an_interval_without_consumption_cannot_be_passed_over(db, travel):
    approved("400.00", NOON, "2026-05-10 12:15")
    consume(
        ("BIG", NOON, 3),
        ("BIG", "2026-05-10 12:05", ""),
        ("BIG", "2026-05-10 12:15", 0),
        *every_day("2026-07"),
    )
    consume(("ISLE", "2026-05-10 12:10", 5, "VISAYAS"))
    assert bill("2026-07", travel, "--as-is", "It will not come.") == []
    assert reasons("2026-07") == ["No consumption is loaded for LUZON on 10 May 2026, 12:05–12:10."]
    consume(("BIG", "2026-05-10 12:05", 1), ("BIG", "2026-05-10 12:10", -50))
    assert brief(bill("2026-07")) == [("BIG", "1", "100.00")]


@pytest.mark.parametrize(
    "seen", ["2026-05-11 12:00", "2026-04-01 12:00"], ids=["that period", "the one before"]
)
def test_a_recovery_waits_for_a_customer_whose_readings_are_missing(db, travel, seen):
    approved("400.00")
    consume(("SMALL", NOON, 1), ("BIG", seen, 3), ("GONE", "2026-03-25 12:00", 1), *every_day("2026-07"))
    assert bill("2026-07", travel) == []
    assert reasons("2026-07") == [
        "Readings of BIG in LUZON are missing for some of its intervals in 2026-05."
    ]
    consume(("BIG", NOON, 3))
    assert brief(bill("2026-07")) == [("BIG", "1", "75.00"), ("SMALL", "1", "25.00")]


def test_missing_days_wait_until_staff_pass_over_them_with_a_reason(db, travel):
    approved("400.00")
    consume(("BIG", NOON, 1), ("BIG", "2026-07-10 12:00", 1000), *every_day("2026-07")[1:])
    assert bill("2026-07", travel) == []
    assert "No consumption is loaded for 26 Jun 2026 in the period 2026-07" in reasons("2026-07")[0]
    with pytest.raises(CommandError, match="Give --as-is a reason"):
        bill("2026-07", None, "--as-is", " ")
    assert brief(bill("2026-07", None, "--as-is", "The meters were out.")) == [("BIG", "1", "400.00")]
    assert Run.objects.get().as_is == "The meters were out."
    assert Statement.objects.get().pesos_per_kwh is None


def test_nothing_is_issued_until_the_operator_says_whom_to_pay(customers, travel):
    approved("400.00")
    Option.objects.filter(name="market_operator").delete()
    travel("2026-07-26 09:00")
    with pytest.raises(Refusal, match="payment details are not set"):
        issuing.issue("2026-07")
    options = ["--name", "MO", "--address", "Here", "--tax-number", "1", "--pay-to", "Bank 7"]
    call_command("operator", *options, stderr=io.StringIO())
    issuing.issue("2026-07")
    assert statement_of("BIG", "2026-07").issuer.payment_details == "Bank 7"


def hold(claim, held=True):
    Claim.objects.filter(pk=claim.pk).update(held_from_billing=held)


def test_a_held_claim_does_not_start_and_holds_up_no_other(customers, travel):
    held, _ = approved("400.00"), approved("4.00", condition="MRU")
    hold(held)
    assert brief(bill("2026-07", travel), "amount") == [("3.00",), ("1.00",)]
    assert f"would lower {held.reference}" in Run.objects.get().recoveries[-1]["note"]
    hold(held, False)
    assert brief(bill("2026-08", travel), "amount") == [("300.00",), ("25.00",)]


def test_the_instalments_of_a_held_claim_wait_and_then_go_on_in_order(july, travel):
    def of_alpha(period):
        return brief(
            [row for row in bill(period, travel) if row["claimant"] == "ALPHA"], "instalment", "amount"
        )

    hold(july[0])
    assert of_alpha("2026-08") == []
    assert [step.period for step in outlook.of_claim(july[0])] == ["2026-07", "2026-09", "2026-10", "2026-11"]
    assert "would lower" in outlook.of_claim(july[0])[1].note
    adjust(july[0], "-12.00")
    hold(july[0], False)
    assert of_alpha("2026-09") == [("2", "24.00")]
    assert of_alpha("2026-10") == [("3", "24.00"), ("1", "-9.00")]
    assert of_alpha("2026-11") == [("4", "24.00")]
    assert list(verification.faults()) == []


def test_a_period_passed_over_stays_empty_and_instalments_need_no_consumption(db, travel):
    approved("400.00")
    consume(("SMALL", NOON, 1), ("SMALL", "2026-08-10 12:00", 1), *every_day("2026-08"))
    assert brief(bill("2026-08", travel)) == [("SMALL", "1", "100.00")]
    consume(*every_day("2026-07"))
    assert bill("2026-07") == []
    assert brief(bill("2026-09", travel)) == [("SMALL", "2", "100.00")]


def test_a_claim_that_nobody_consumed_in_waits_and_holds_its_queue_only(customers, travel):
    consume(("BIG", "2026-04-10 12:00", 0), ("SMALL", "2026-04-10 12:00", -1))
    stuck = approved("5.00", "2026-04-10 12:00")
    approved("4.00", condition="MRU")
    approved("4.00", condition="AP")
    assert set(brief(bill("2026-07", travel), "category")) == {("a",)}
    notes = [row["note"] for row in Run.objects.get().recoveries if row["status"] == "Waits"]
    assert "No customer consumed anything" in notes[0]
    assert "for 2026-04 start first" in notes[1]
    travel("2026-08-26 09:00")
    issuing.announce()
    assert "No customer consumed anything" in outlook.of_claim(stuck)[0].note


def test_each_claim_is_split_by_itself_and_the_impact_is_of_their_sum(customers, travel):
    approved("10.02")
    approved("10.02", condition="MRU")  # 751.5 to 250.5 centavos: the tie goes to BIG.
    assert brief(bill("2026-07", travel), "customer", "instalments", "amount") == [
        ("BIG", "1", "15.04"),
        ("SMALL", "1", "5.00"),
    ]


def test_one_recovery_starts_in_a_period_beside_the_instalments_of_earlier_ones(july, travel):
    consume(("BIG", "2026-04-10 12:00", 1), ("SMALL", "2026-04-10 12:00", 0))
    late = approved("4.00", on="2026-07-01")
    approved("1.00", "2026-04-10 12:00", on="2026-07-01")
    assert [(step.period, step.status) for step in outlook.of_claim(late)] == [("2026-09", "Queued")]
    billed = [
        brief([row for row in bill(period, travel) if row["claimant"] == "ALPHA"], "claim_period", "amount")
        for period in ("2026-08", "2026-09")
    ]
    assert billed == [
        [("2026-04", "1.00"), ("2026-05", "25.00")],
        [("2026-05", "25.00"), ("2026-05", "3.00"), ("2026-05", "1.00")],
    ]


def test_a_claim_of_nothing_settles_without_data_and_holds_up_nobody(customers, travel):
    nothing, other = approved("0.00", "2026-04-10 12:00"), approved("4.00", on="2026-07-01")
    bill("2026-06", travel)
    assert fresh(nothing).state == "approved"
    assert bill("2026-07", travel) == []
    assert fresh(nothing).state == "settled"
    assert len(bill("2026-08", travel)) == 2
    assert fresh(other).state == "billing"
    assert list(verification.faults()) == []


def test_a_disputed_claim_goes_on_being_billed(customers, travel):
    claim = approved("4.00")
    Claim.objects.filter(pk=claim.pk).update(state="disputed")
    assert brief(bill("2026-07", travel), "amount") == [("3.00",), ("1.00",)]
    pay_everything()
    assert (fresh(claim).state, fresh(claim).billed_state) == ("disputed", "settled")
    assert list(verification.faults()) == []


def test_claims_of_one_recovery_settle_each_with_its_own_customers(customers, travel):
    consume(("ISLE", NOON, 1, "VISAYAS"), ("ISLE", "2026-07-10 12:00", 1000, "VISAYAS"))
    luzon, visayas = approved("4.00"), approved("7.00", region="VISAYAS")
    bill("2026-07", travel)
    pay(statement_of("ISLE", "2026-07"))
    assert (fresh(luzon).state, fresh(visayas).state) == ("billing", "settled")


def test_a_recovery_keeps_the_parameters_of_its_first_trading_day(customers, travel, admin):
    for value, since in (("2", "2026-05-10"), ("10", "2026-05-11")):
        ParameterChange.objects.create(name="instalments", value=value, effective_from=since)
    approved("400.00")
    assert brief(bill("2026-07", travel), "instalments", "amount") == [("1", "300.00"), ("2", "50.00")]


def test_a_failure_half_way_leaves_nothing_and_the_next_try_bills_once(customers, travel):
    claim = approved("400.00")
    with mock.patch.object(ledger, "insert", side_effect=OSError), pytest.raises(OSError):
        bill("2026-07", travel)
    assert not any(model.objects.exists() for model in (Run, Statement, Portion, Line))
    assert fresh(claim).state == "approved"
    assert brief(bill("2026-07"), "statement") == [("ST-2026-07-0001",), ("ST-2026-07-0002",)]


def test_only_staff_issue_and_only_what_they_previewed(customers, travel, staff, admin):
    approved("400.00")
    travel("2026-07-26 09:00")
    with pytest.raises(Forbidden):
        issuing.issue("2026-07", admin)
    seen = planning.fingerprint("2026-07")
    consume(("SMALL", NOON, 2))
    with pytest.raises(Refusal, match="data has changed"):
        issuing.issue("2026-07", staff, seen)
    issuing.issue("2026-07", staff, planning.fingerprint("2026-07"))
    assert Run.objects.get().issued_by == staff


def test_staff_are_told_once_of_a_period_and_nothing_is_issued(db, travel, staff):
    def told():
        issuing.announce()
        return list(Notice.objects.filter(user=staff).order_by("pk").values_list("title", flat=True))

    approved("400.00")
    travel("2026-07-25 23:00")
    assert told() == []
    travel("2026-07-26 00:30")
    assert told() == ["The billing period 2026-07 has claims that wait"]
    consume(("BIG", NOON, 1), *every_day("2026-07"))
    assert told()[1:] == told()[1:] == ["The billing period 2026-07 is ready to issue"]
    assert not Run.objects.exists()


def test_a_code_stays_text_in_the_commands_output(db, travel):
    approved("4.00")
    consume(('"=A1,B"', NOON, 1), *every_day("2026-07"))
    assert brief(bill("2026-07", travel), "customer", "billed_to") == [("'=A1,B", "'=A1,B")]


def test_weights_are_exact_over_many_overlapping_claims(db):
    first = parse_slot(NOON)
    consume(
        *(
            (name, stamp(end_time(first + n)), f"{n + 1}.00000000{own}")
            for n in range(80)
            for name, own in [("A", 1), ("B", 2)]
        )
    )
    areas = [shares.area({"LUZON": [[first + n, first + 79]]}) for n in range(80)]
    with consumption.reading() as market:
        found = market.measure("2026-05", areas)
    for n in range(80):
        whole = sum(range(n + 1, 81)) * 10**9
        assert found[areas[n]].weights == {"A": whole + 80 - n, "B": whole + 2 * (80 - n)}
