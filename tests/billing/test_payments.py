import io
from datetime import date, datetime
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command

from addcom.billing.models import Payment, Remittance
from addcom.billing.services import payment_file, payments
from addcom.core import exports, hooks
from addcom.core.errors import Forbidden, Refusal
from tests.support.billing import bill, pay, pay_everything, statement_of
from tests.support.claims import fresh
from tests.support.people import clerk_of

BIG, RETAIL = "ST-2026-07-0001", "ST-2026-07-0002"
HEADER = "statement,reference,amount,paid_on\n"


def advices():
    return [(one.participant.code, str(one.amount)) for one in Remittance.objects.order_by("pk")]


def upload(user, content, name="payments.csv"):
    data = content if isinstance(content, bytes) else content.encode()
    return payments.record(user, payment_file.read_upload(SimpleUploadedFile(name, data))[0])


def test_part_payments_reach_the_claimants_pro_rata(july):
    statement = statement_of("BIG", "2026-07")
    pay(statement, "100.00")  # 33.33⅓ and 66.66⅔: the larger remainder gets the centavo.
    pay(statement)
    assert advices() == [("ALPHA", "33.33"), ("BRAVO", "66.67"), ("ALPHA", "266.67"), ("BRAVO", "533.33")]
    assert statement_of("BIG", "2026-07").status == "Paid"
    assert {fresh(claim).state for claim in july} == {"billing"}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"reference": " bank  1"}, "repeated: it was recorded for ₱100.00"),
        ({"reference": "BANK1", "statement": RETAIL}, "repeated"),
        ({"reference": " "}, "needs a reference"),
        ({"reference": "a\0"}, "needs a reference"),
        ({"amount": Decimal(0)}, "more than ₱0.00"),
        ({"amount": Decimal(-1)}, "enter an amount"),
        ({"amount": Decimal("1.005")}, "whole centavos"),
        ({"statement": "ST-9"}, "no statement numbered ST-9"),
        ({"paid_on": date(2026, 7, 27)}, "in the future"),
        ({"paid_on": date(2026, 7, 25)}, "before the period"),
    ],
)
def test_a_wrong_payment_is_refused_with_its_reason(july, staff, change, cause):
    pay(statement_of("BIG", "2026-07"), "100.00", "Bank 1")
    entry = {"statement": BIG, "reference": "2", "amount": Decimal(1), "paid_on": date(2026, 7, 26)}
    with pytest.raises(Refusal, match=cause):
        payments.record(staff, [payments.Entry(**entry | change)])
    assert Payment.objects.count() == 1


def test_a_reversal_unsettles_the_claims_and_frees_the_reference(july, travel, staff, admin):
    for period in ("2026-08", "2026-09", "2026-10"):
        bill(period, travel)
    payment = pay(statement_of("BIG", "2026-07"), reference="B1")
    pay_everything()
    assert {fresh(claim).state for claim in july} == {"settled"}
    for user in (admin, clerk_of("BIG")):
        with pytest.raises(Forbidden):
            payments.reverse(user, payment.pk, "Mine.")
    with pytest.raises(Refusal, match="Give a reason"):
        payments.reverse(staff, payment.pk, " ")
    payments.reverse(staff, payment.pk, "The cheque bounced.")
    with pytest.raises(Refusal, match="already been reversed"):
        payments.reverse(staff, payment.pk, "Again.")
    assert advices()[-2:] == [("ALPHA", "-300.00"), ("BRAVO", "-600.00")]
    assert {fresh(claim).state for claim in july} == {"billing"}
    assert statement_of("BIG", "2026-07").status == "Overdue"
    assert list(hooks.collect("verify")) == []
    pay(statement_of("BIG", "2026-07"), reference="B1")
    assert {fresh(claim).state for claim in july} == {"settled"}
    assert Payment.objects.filter(reference="B1").count() == 2


@pytest.mark.parametrize(
    "content",
    [
        f"{HEADER}{BIG},Ñ-1,600.30,2026-07-26\n{RETAIL},007,75,2026-07-26\n",
        f"Bank export\r\n\r\nPaid On;Amount;Bank;Statement;Reference\r\n"
        f"26.07.2026 14:02;₱600,30;X;{BIG};Ñ-1\r\n"
        f"26.07.2026;75;X;{RETAIL.lower()};007\r\n".encode("utf-16"),
        f'{HEADER}{RETAIL},="007",75.00,7/26/2026\n,,,\n {BIG} ,Ñ-1,600.3,26 Jul 2026'.encode("cp1252"),
        exports.as_xlsx(
            payment_file.HEADER,
            [[BIG, "Ñ-1", Decimal("600.30"), date(2026, 7, 26)], [RETAIL, "007", 75, datetime(2026, 7, 26)]],
        ),
    ],
    ids=["clean", "european", "windows", "workbook"],
)
def test_a_file_in_any_spelling_gives_each_claimant_one_advice(july, staff, content):
    found = [(one.reference, str(one.amount), one.paid_on) for one in upload(staff, content)]
    assert found == [("007", "75.00", date(2026, 7, 26)), ("Ñ-1", "600.30", date(2026, 7, 26))]
    assert advices() == [("ALPHA", "225.10"), ("BRAVO", "450.20")]


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        (f"{RETAIL},1,5,2026-07-26", "line 3: The reference 1 is repeated: line 2 has it too"),
        (f"{RETAIL},2,five,2026-07-26", "line 3, column amount"),
        (f"{RETAIL},2,,2026-07-26", "line 3, column amount: The cell is blank"),
        ("X,2,1,2026-07-26\nY,3,1,2026-07-26", "line 3: There is no statement numbered X. On line 4"),
    ],
)
def test_a_file_with_one_fault_records_nothing(july, staff, rest, cause):
    with pytest.raises(Refusal, match=cause):
        upload(staff, f"{HEADER}{BIG},1,100,2026-07-26\n{rest}\n")
    assert not Payment.objects.exists()
    assert statement_of("BIG", "2026-07").balance == 900


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEADER, "has no payments"),
        ("statement,amount,paid_on\nA,1,2026-07-26\n", "must have the column reference"),
        (b"%PDF-1.4\n\0\1", "no table of payments"),
        (HEADER + "A,1,1,2026-07-26\n" * 5001, "limited to 5,000 payments"),
        (b"x" * (11 << 20), "limited to 10 MB"),
    ],
    ids=["empty", "lacking", "binary", "long", "large"],
)
def test_what_is_no_file_of_payments_is_refused(staff, content, cause):
    with pytest.raises(Refusal, match=cause):
        upload(staff, content)


def test_the_command_checks_or_records(july, tmp_path):
    path = tmp_path / "payments.csv"
    path.write_text(f"{HEADER}{BIG},1,100,2026-07-26\n")
    for options, recorded in ((["--check"], 0), ([], 1)):
        call_command("payments", path, *options, stdout=(output := io.StringIO()), stderr=io.StringIO())
        assert output.getvalue().splitlines()[1] == f"{BIG},1,100.00,2026-07-26,BIG"
        assert Payment.objects.count() == recorded
