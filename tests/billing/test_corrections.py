from datetime import date
from decimal import Decimal

import pytest

from addcom.billing.models import Correction, Line, Statement
from addcom.billing.services import corrections, payments, statement_files, verification
from addcom.core.errors import Forbidden, Refusal
from tests.support.billing import NOON, adjust, bill, consume, correct, pay, pay_everything, statement_of
from tests.support.claims import fresh
from tests.support.data import load_csv
from tests.support.people import clerk_of, person, web


@pytest.fixture
def line(july):
    return Line.objects.get(customer="SMALL", recovery__participant__code="ALPHA")


def brief(statements):
    return [(one.number, one.member.code, str(one.amount), one.due) for one in statements]


def test_a_line_billed_to_the_wrong_member_is_reversed_and_billed_again(july, line, staff, travel):
    before, printed = statement_files.statement_file(line.statement, "csv"), bill("2026-07")
    load_csv("customer,direct_member,from_date\nSMALL,NEW,2026-07-01\n")
    travel("2026-09-01 09:00")
    issued = correct(line, billed_to="NEW")
    assert brief(issued) == [
        ("CN-2026-07-0003", "RETAIL", "-25.00", None),
        ("ST-2026-07-0004", "NEW", "25.00", date(2026, 9, 25)),
    ]
    old = statement_of("RETAIL", "2026-07")
    assert (old.amount, old.balance) == (75, 50)
    assert (statement_files.statement_file(old, "csv"), bill("2026-07")) == (before, printed)
    assert "ST-2026-07-0004" not in web(clerk_of("RETAIL")).get(old.get_absolute_url()).text
    assert old.number not in web(clerk_of("NEW")).get(issued[1].get_absolute_url()).text
    assert pay(old).allocations.get().line.recovery.participant.code == "BRAVO"
    assert list(verification.faults()) == []
    for period in ("2026-08", "2026-09", "2026-10"):
        assert [row["amount"] for row in bill(period, travel)] == ["25.00", "50.00"]
    pay_everything()
    assert {fresh(claim).state for claim in july} == {"settled"}
    assert list(verification.faults()) == []


def test_a_lowered_line_moves_the_rest_to_another_customer(line, staff):
    issued = correct(line, amount=Decimal(10), rest_to="BIG")
    assert [row[1:3] for row in brief(issued)] == [
        ("RETAIL", "-25.00"),
        ("RETAIL", "10.00"),
        ("BIG", "15.00"),
    ]
    assert issued[2].lines.get().which == "Moved here"
    again = correct(issued[1].lines.get(), amount=Decimal(0), rest_to="BIG")
    assert [row[1:3] for row in brief(again)] == [("RETAIL", "-10.00"), ("BIG", "10.00")]
    assert list(verification.faults()) == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({}, "Nothing would change"),
        ({"billed_to": "TYPO"}, "No member has the code TYPO"),
        ({"amount": Decimal(26)}, "cannot raise"),
        ({"amount": Decimal(20)}, "needs another customer"),
        ({"amount": Decimal(20), "rest_to": "SMALL"}, "needs another customer"),
        ({"amount": Decimal(20), "rest_to": "TYPO"}, "TYPO can bear at most ₱0.00"),
    ],
)
def test_a_correction_that_would_not_add_up_is_refused(line, staff, change, cause):
    with pytest.raises(Refusal, match=cause):
        corrections.correct(staff, line.pk, "A reason.", **change)


def test_only_staff_correct_and_only_an_open_line_once(line, staff, admin):
    with pytest.raises(Forbidden):
        corrections.correct(admin, line.pk, "A reason.", billed_to="BIG")
    payment = pay(line.statement, "3.00")
    with pytest.raises(Refusal, match="₱1.00 of this line has been collected"):
        correct(line, billed_to="BIG")
    payments.reverse(staff, payment.pk, "To correct a line.")
    note, _ = correct(line, billed_to="BIG")
    with pytest.raises(Refusal, match="already been reversed, by CN-2026-07-0003"):
        correct(line, billed_to="BIG")
    with pytest.raises(Refusal, match="A reversal cannot be corrected"):
        correct(note.lines.get(), billed_to="BIG")
    with pytest.raises(Refusal, match="overpayment"):
        pay(note, "1.00")


def test_a_correction_takes_two_people_who_give_the_same_terms(line, staff):
    first, second = web(staff), web(person("second", "staff"))
    url = f"/billing/statements/lines/{line.pk}/correct/"
    terms = {"billed_to": "BIG", "member_then": "RETAIL", "amount": "25.00", "reason": "It had switched."}
    for client, change in [(first, {}), (first, {}), (second, {"member_then": "BIG"}), (first, {})]:
        assert "a second member of staff must confirm" in client.post(url, terms | change, follow=True).text
    assert "RETAIL, for SMALL: reversed" in second.get(url).text
    second.post(url, {"withdraw": "1"})
    assert (Correction.objects.count(), Statement.objects.count()) == (0, 2)
    first.post(url, terms)
    assert "reversed and billed again" in second.post(url, terms, follow=True).text
    assert (Correction.objects.count(), Statement.objects.count()) == (0, 4)


def test_a_customer_of_another_region_cannot_be_given_part_of_a_line(line):
    consume(("ISLE", NOON, 5, "VISAYAS"))
    with pytest.raises(Refusal, match="no consumption in the region and intervals"):
        correct(line, amount=Decimal(10), rest_to="ISLE")


def test_corrected_members_hold_for_later_instalments_until_the_file_changes(line, travel):
    def members(period):
        return [(row["billed_to"], row["member_then"]) for row in bill(period, travel)]

    correct(line, billed_to="BIG", member_then="BIG")
    assert members("2026-08") == [("BIG", "BIG"), ("RETAIL", "RETAIL")]
    load_csv("customer,direct_member,from_date\nSMALL,NEW,2026-09-01\n")
    assert members("2026-09") == [("NEW", "BIG"), ("NEW", "RETAIL")]


@pytest.mark.parametrize("is_credited_first", [True, False])
def test_the_credit_of_a_decrease_follows_a_corrected_line(billed_to_the_end, travel, is_credited_first):
    adjust(billed_to_the_end, "-40.00")
    if is_credited_first:
        bill("2026-12", travel)
    correct(statement_of("BIG", "2026-07").lines.get(), billed_to="ALPHA")
    bill("2026-12", travel)
    left = {
        code: sum(one.balance - one.unused for one in Statement.objects.filter(member__code=code))
        for code in ("BIG", "ALPHA")
    }
    assert left == {"BIG": 0, "ALPHA": 270}
