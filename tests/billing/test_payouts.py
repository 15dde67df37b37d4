"""BIG owes ₱300.00 for ALPHA and ₱600.00 for BRAVO, and RETAIL ₱25.00 and ₱50.00."""

from decimal import Decimal

import pytest

from addcom.billing.models import Payout, Remittance
from addcom.billing.services import allocations, payments, payouts, positions, verification
from addcom.claims.models import Claim
from addcom.core.errors import Forbidden, Refusal
from tests.support.billing import adjust, pay, pay_out, statement_of
from tests.support.people import person, send_form, web


@pytest.fixture
def big(july):
    yield statement_of("BIG", "2026-07")
    assert list(verification.faults()) == []


@pytest.fixture
def second(db):
    return person("second", "staff")


def balances():
    return [account.balance for account in positions.accounts(Claim.objects.all())]


def test_money_leaves_only_when_another_person_releases_it(big, staff, second, admin):
    payment = pay(big, withheld="18.00")
    payout = payouts.prepare(staff)
    assert list(payout.payments.all()) == [payment]
    assert (payouts.bank_balance(), Remittance.objects.count()) == (882, 0)
    for act, cause in [
        (lambda: payouts.release(staff, payout.pk), "another member of staff"),
        (lambda: payouts.prepare(second), "waits to be released"),
        (lambda: payouts.bank_list(payout), "has not been released"),
    ]:
        with pytest.raises(Refusal, match=cause):
            act()
    with pytest.raises(Forbidden):
        payouts.release(admin, payout.pk)
    assert payouts.bank_list(payouts.release(second, payout.pk)) == [
        ("ALPHA", 294, "RA-000001", "Paid out"),
        ("BRAVO", 588, "RA-000002", "Paid out"),
    ]
    assert [advice.withheld for advice in Remittance.objects.order_by("pk")] == [6, 12]
    assert (payouts.bank_balance(), balances()) == (0, [0, 0])
    with pytest.raises(Refusal, match="already been released"):
        payouts.release(second, payout.pk)


def test_a_payout_pays_what_was_prepared_and_a_later_payment_waits(big, staff, second):
    pay(big, "300.00")
    payout = payouts.prepare(staff, ["ALPHA"])
    pay(big)
    payouts.release(second, payout.pk)
    assert balances() == [200, 600]


@pytest.mark.parametrize("change", ["reversal", "swap", "decrease"])
def test_a_payout_whose_ground_has_gone_cannot_be_released(big, july, staff, second, change):
    payment = pay(big)
    payout = payouts.prepare(staff)
    if change == "decrease":
        adjust(july[0], "-200.00")
    else:
        payments.reverse(staff, payment.pk, "It was invented.")
    if change == "swap":
        pay(big)
    with pytest.raises(Refusal, match="due to ALPHA has changed"):
        payouts.release(second, payout.pk)
    assert "Release ₱" not in web(second).get(payout.get_absolute_url()).text
    assert payouts.cancel(second, payout.pk).state == "cancelled"


def test_reversing_a_payment_that_was_never_paid_out_takes_nothing_back(big, july, staff):
    pay(big)
    pay_out()
    adjust(july[0], "-200.00")
    payment = pay(statement_of("RETAIL", "2026-07"))
    payments.reverse(staff, payment.pk, "It bounced.")
    assert (payouts.bank_balance(), balances(), Remittance.objects.count()) == (0, [-100, 0], 2)
    entries = positions.account_entries(july[0].participant)
    assert entries[-1].balance == -100


def test_a_credit_is_refunded_only_when_asked_for_and_is_owed_again_if_it_bounces(big, staff):
    payment = pay(big, "1000.00")
    assert pay_out() == [("ALPHA", "300.00"), ("BRAVO", "600.00")]
    assert pay_out([], ["BIG"]) == [("BIG", "100.00")]
    with pytest.raises(Refusal, match="Nothing is due to BIG"):
        pay_out([], ["BIG"])
    payments.reverse(staff, payment.pk, "It bounced.")
    assert allocations.credit_held() == {big.member_id: -100}
    assert list(verification.faults()) == []
    pay(big, "1000.00")
    assert (allocations.credit_held(), payouts.bank_balance(), payouts.due()) == ({}, 0, [])


def test_a_claimant_can_pay_back_what_it_owes_and_no_more(big, july, staff, admin):
    pay(big)
    pay_out()
    adjust(july[0], "-140.00")
    claimant = july[0].participant
    with pytest.raises(Forbidden):
        payouts.record_repayment(admin, claimant, Decimal(30), "B1")
    advice = payouts.record_repayment(staff, claimant, Decimal(30), "B1")
    with pytest.raises(Refusal, match="repeated"):
        payouts.record_repayment(staff, claimant, Decimal(10), "b1")
    with pytest.raises(Refusal, match="more than the ₱10.00 that is owed back"):
        payouts.record_repayment(staff, claimant, Decimal("10.01"), "B2")
    assert (payouts.bank_balance(), balances()) == (30, [-10, 0])
    payouts.reverse_repayment(staff, advice.pk, "It never came.")
    assert (payouts.bank_balance(), balances()) == (0, [-40, 0])
    for pk in (advice.pk, Remittance.objects.earliest("pk").pk):
        with pytest.raises(Refusal, match="Only a repayment can be reversed, and only once"):
            payouts.reverse_repayment(staff, pk, "Again.")


def test_the_form_prepares_the_amounts_that_it_showed(big, staff):
    client, url = web(staff), "/billing/payouts/new/"
    pay(big, "300.00")
    assert client.post(url, {"claimants": "ALPHA", "seen": "stale"}).status_code == 200
    assert not Payout.objects.exists()
    send_form(client, url, {"claimants": "ALPHA"})
    assert Payout.objects.get().amount == 100
