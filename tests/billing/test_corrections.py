from datetime import date
from decimal import Decimal

import pytest

from addcom.billing.models import Line
from addcom.billing.services.amendments import corrections
from addcom.billing.services.collection import payments
from addcom.billing.services.exports import statement_files
from addcom.core import hooks
from addcom.core.errors import Forbidden, Refusal
from tests.support.billing import bill, pay, pay_everything, statement_of
from tests.support.claims import fresh
from tests.support.data import load_csv
from tests.support.people import clerk_of, web


@pytest.fixture
def line(july):
    return Line.objects.get(customer="SMALL", recovery__participant__code="ALPHA")


def brief(statements):
    return [(one.number, one.member.code, str(one.amount), one.due) for one in statements]


def test_a_line_billed_to_the_wrong_member_is_reversed_and_billed_again(july, line, staff, travel):
    before, printed = statement_files.statement_file(line.statement, "csv"), bill("2026-07")
    load_csv("customer,direct_member,from_date\nSMALL,NEW,2026-07-01\n")
    travel("2026-09-01 09:00")
    issued = corrections.correct(staff, line.pk, "It had switched.", billed_to="NEW")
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
    assert list(hooks.collect("verify")) == []
    for period in ("2026-08", "2026-09", "2026-10"):
        assert [row["amount"] for row in bill(period, travel)] == ["25.00", "50.00"]
    pay_everything()
    assert {fresh(claim).state for claim in july} == {"settled"}
    assert list(hooks.collect("verify")) == []


def test_a_lowered_line_moves_the_rest_to_another_customer(line, staff):
    issued = corrections.correct(staff, line.pk, "A misread meter.", amount=Decimal(10), rest_to="BIG")
    assert [row[1:3] for row in brief(issued)] == [
        ("RETAIL", "-25.00"),
        ("RETAIL", "10.00"),
        ("BIG", "15.00"),
    ]
    assert issued[2].lines.get().impact_in_words == "Moved here"
    again = corrections.correct(
        staff, issued[1].lines.get().pk, "All of it.", amount=Decimal(0), rest_to="BIG"
    )
    assert [row[1:3] for row in brief(again)] == [("RETAIL", "-10.00"), ("BIG", "10.00")]
    assert list(hooks.collect("verify")) == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({}, "Nothing would change"),
        ({"billed_to": "TYPO"}, "No member has the code TYPO"),
        ({"amount": Decimal(26)}, "cannot raise"),
        ({"amount": Decimal(20)}, "needs another customer"),
        ({"amount": Decimal(20), "rest_to": "SMALL"}, "needs another customer"),
        ({"amount": Decimal(20), "rest_to": "TYPO"}, "No consumption of TYPO"),
    ],
)
def test_a_correction_that_would_not_add_up_is_refused(line, staff, change, cause):
    with pytest.raises(Refusal, match=cause):
        corrections.correct(staff, line.pk, "A reason.", **change)


def test_only_staff_correct_and_only_an_open_line_once(line, staff, admin):
    def correct(user, pk=line.pk):
        return corrections.correct(user, pk, "A reason.", billed_to="BIG")

    with pytest.raises(Forbidden):
        correct(admin)
    payment = pay(line.statement, "3.00")
    with pytest.raises(Refusal, match="₱1.00 of this line has been collected"):
        correct(staff)
    payments.reverse(staff, payment.pk, "To correct a line.")
    note, _ = correct(staff)
    with pytest.raises(Refusal, match="already been reversed, by CN-2026-07-0003"):
        correct(staff)
    with pytest.raises(Refusal, match="A reversal cannot be corrected"):
        correct(staff, note.lines.get().pk)
    with pytest.raises(Refusal, match="overpayment"):
        pay(note, "1.00")
