import io
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from unittest import mock

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.utils.html import strip_tags

from addcom.billing.models import Allocation, Payment, Remittance
from addcom.billing.services import payment_file, payments, positions, verification
from addcom.claims.models import Claim
from addcom.core import exports
from addcom.core.errors import Forbidden, Refusal
from tests.support.billing import NOON, approved, bill, consume, every_day, pay, pay_everything, statement_of
from tests.support.claims import fresh
from tests.support.people import clerk_of, web

BIG, RETAIL, RETAIL_AUGUST = "ST-2026-07-0001", "ST-2026-07-0002", "ST-2026-08-0001"
HEADER = "statement,reference,amount,paid_on\n"


def accounts():
    return [(one.claimant.code, str(one.balance)) for one in positions.accounts(Claim.objects.all())]


def upload(user, content, name="payments.csv"):
    data = content if isinstance(content, bytes) else content.encode()
    return payments.record(user, payment_file.read(io.BytesIO(data), name)[0])


def test_part_payments_reach_the_claimants_pro_rata(july):
    statement = statement_of("BIG", "2026-07")
    pay(statement, "100.00")  # 33.33⅓ and 66.66⅔: the larger remainder gets the centavo.
    assert accounts() == [("ALPHA", "33.33"), ("BRAVO", "66.67")]
    pay(statement)
    assert accounts() == [("ALPHA", "300.00"), ("BRAVO", "600.00")]
    assert not Remittance.objects.exists()
    assert statement_of("BIG", "2026-07").status == "Paid"
    assert {fresh(claim).state for claim in july} == {"billing"}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"reference": " bank  1"}, "repeated: it was recorded for ₱100.00"),
        ({"member": "RETAIL"}, "is billed to BIG, not to RETAIL"),
        ({"withheld": Decimal(-1)}, "The tax withheld: enter an amount"),
        ({"withheld": Decimal("800.01")}, "more than the ₱800.00 left to pay"),
        ({"withheld": Decimal(700)}, "changed places with the amount"),
        ({"certificate": "C1"}, "needs the tax that was withheld"),
        ({"reference": "9.87E+11"}, "spreadsheet has shortened the reference"),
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
    assert accounts() == [("ALPHA", "100.00"), ("BRAVO", "200.00")]
    assert {fresh(claim).state for claim in july} == {"billing"}
    assert statement_of("BIG", "2026-07").status == "Overdue"
    assert list(verification.faults()) == []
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
            payment_file.HEADER[:4],
            [[BIG, "Ñ-1", Decimal("600.30"), date(2026, 7, 26)], [RETAIL, "007", 75, datetime(2026, 7, 26)]],
        ),
    ],
    ids=["clean", "european", "windows", "workbook"],
)
def test_a_file_in_any_spelling_gives_the_same_payments(july, staff, content):
    found = [(one.reference, str(one.amount), one.paid_on) for one in upload(staff, content)]
    assert sorted(found) == [("007", "75.00", date(2026, 7, 26)), ("Ñ-1", "600.30", date(2026, 7, 26))]
    assert accounts() == [("ALPHA", "225.10"), ("BRAVO", "450.20")]


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        (f"{BIG},1,5,2026-07-26", "line 3: The reference 1 is repeated: line 2 has it too"),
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
        ("statement,amount,paid_on\nA,1,2026-07-26\n", "no column for reference"),
        (b"%PDF-1.4\n\0\1", "not a table"),
        (HEADER + "A,1,1,2026-07-26\n" * 5001, "limited to 5,000 rows"),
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
        assert output.getvalue().splitlines()[1] == f"{BIG},1,100.00,2026-07-26,BIG,0.00"
        assert Payment.objects.count() == recorded


@pytest.fixture
def august(july, travel):
    """RETAIL owes 75.00 for July and 75.00 for August."""
    bill("2026-08", travel)


def left_to_pay():
    return [str(statement_of("RETAIL", period).balance) for period in ("2026-07", "2026-08")]


@pytest.mark.parametrize(
    ("rows", "left"),
    [
        (f"{RETAIL},T1,100,2026-08-26", ["0.00", "50.00"]),
        (f"{RETAIL_AUGUST},T1,100,2026-08-26", ["50.00", "0.00"]),
        (f"{RETAIL_AUGUST} and {RETAIL},T1,100,2026-08-26", ["50.00", "0.00"]),
        (f"{RETAIL},T1,60,2026-08-26\n{RETAIL_AUGUST},T1,40,2026-08-26", ["15.00", "35.00"]),
    ],
    ids=["spills to the newer", "spills to the older", "listed in one cell", "a row for each"],
)
def test_one_transfer_pays_several_statements_and_is_reversed_whole(august, staff, rows, left):
    [payment] = upload(staff, f"{HEADER}{rows}\n")
    assert payment.amount == 100
    assert left_to_pay() == left
    payments.reverse(staff, payment.pk, "It bounced.")
    assert left_to_pay() == ["75.00", "75.00"]
    assert list(verification.faults()) == []


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (f"{RETAIL},T1,150,2026-08-26\n{RETAIL_AUGUST},T1,150,2026-08-26", "repeated with the same amount"),
        (f"{RETAIL},T1,10,2026-08-26\n{RETAIL},T1,10,2026-08-26", "repeated: line 2 has it too"),
        (f"{RETAIL},T1,10,2026-08-25\n{RETAIL_AUGUST},T1,20,2026-08-26", "repeated: line 2 has it too"),
        (f"{RETAIL} {BIG},T1,10,2026-08-26", "statements of different members"),
    ],
    ids=["the whole on each row", "one row twice", "two dates", "two members"],
)
def test_what_cannot_be_one_transfer_is_refused(august, staff, rows, cause):
    with pytest.raises(Refusal, match=cause):
        upload(staff, f"{HEADER}{rows}\n")


def test_an_overpayment_is_a_credit_that_pays_the_next_statement(july, staff, travel):
    recorded = upload(staff, f"{HEADER}{RETAIL},T1,105,2026-07-26\n")
    assert "kept as a credit: ₱30.00 of T1 (RETAIL)" in payments.summary(recorded)
    assert accounts() == [("ALPHA", "25.00"), ("BRAVO", "50.00")]
    bill("2026-08", travel)
    assert statement_of("RETAIL", "2026-08").to_pay_in_all == Decimal("45.00")
    assert left_to_pay() == ["0.00", "45.00"]
    assert accounts() == [("ALPHA", "35.00"), ("BRAVO", "70.00")]
    assert list(verification.faults()) == []


def test_a_mangled_reference_does_not_record_a_payment_twice(july, staff):
    upload(staff, f"{HEADER}{BIG},000123456789012,100,2026-07-26\n{BIG},1234567890123456789,5,2026-07-26\n")
    for reference, amount in [
        ("123456789012", 100),
        ("123456789012.0", 100),
        ("1234567890123450000", 5),
    ]:
        with pytest.raises(Refusal, match="is repeated: it was recorded as"):
            upload(staff, f"{HEADER}{BIG},{reference},{amount},2026-07-26\n")
    for number, amount in [(123456789012, 100), (1234567890123456789, 5)]:
        with pytest.raises(Refusal, match="is repeated: it was recorded as"):
            upload(
                staff, exports.as_xlsx(payment_file.HEADER[:4], [[BIG, number, amount, date(2026, 7, 26)]])
            )
    with pytest.raises(Refusal, match="that a spreadsheet has rounded"):
        upload(staff, f"{HEADER}{BIG},9.87E+11,100,2026-07-26\n")
    assert Payment.objects.count() == 2


def test_a_failure_half_way_records_nothing(july):
    with mock.patch.object(positions, "update_claim_states", side_effect=OSError), pytest.raises(OSError):
        pay(statement_of("BIG", "2026-07"))
    assert not (Payment.objects.exists() or Allocation.objects.exists())
    assert statement_of("BIG", "2026-07").balance == 900


def test_each_row_sees_what_the_rows_before_it_left(august, staff, travel):
    bill("2026-09", travel)
    rows = f"{RETAIL_AUGUST},T1,75,2026-09-26\n{RETAIL_AUGUST} ST-2026-09-0001,T2,75,2026-09-26\n"
    upload(staff, HEADER + rows)
    assert left_to_pay() == ["75.00", "0.00"]
    assert statement_of("RETAIL", "2026-09").balance == 0


def test_an_excess_does_not_take_a_statement_that_a_later_row_names(august, staff):
    first, second = upload(staff, f"{HEADER}{RETAIL},T1,100,2026-08-26\n{RETAIL_AUGUST},T2,75,2026-08-26\n")
    assert (first.unused, second.unused) == (25, 0)


def test_a_file_is_previewed_and_recorded_only_as_it_was_seen(august, staff):
    client, url = web(staff), "/billing/payments/upload/"
    file = SimpleUploadedFile("bank.csv", f"{HEADER}{RETAIL_AUGUST},T1,100,2026-08-26\n".encode())
    page = client.post(url, {"file": file})
    assert f"₱25.00 of {RETAIL}" in strip_tags(page.text)
    assert "Not named" in page.text
    assert not Payment.objects.exists()
    pay(statement_of("RETAIL", "2026-07"), "60.00")
    page = client.post(url, {name: page.context[name] for name in ("entries", "seen")})
    assert "changed since the preview" in page.text
    assert (
        client.post(url, {"entries": page.context["entries"][1:], "seen": page.context["seen"]}).status_code
        == 422
    )
    page = client.post(url, {name: page.context[name] for name in ("entries", "seen")}, follow=True)
    assert "kept as a credit: ₱10.00 of T1 (RETAIL)" in page.text


def test_withheld_tax_settles_its_part_and_is_no_cash_of_the_claimants(august, staff):
    content = f"Statement,Reference,Amount,Date Paid,EWT,BIR 2307 No.\n{RETAIL},T1,147,2026-08-26,3,\n"
    [payment] = upload(staff, content)
    assert left_to_pay() == ["0.00", "0.00"]
    assert [(str(one.balance), str(one.withheld)) for one in positions.accounts(Claim.objects.all())] == [
        ("49.00", "1.00"),
        ("98.00", "2.00"),
    ]
    assert "Certificates still owed: 1" in web(staff).get("/billing/payments/").text
    assert payments.add_certificate(staff, payment.pk, "C-17").status == "Recorded"
    payments.reverse(staff, payment.pk, "It bounced.")
    assert left_to_pay() == ["75.00", "75.00"]
    assert list(verification.faults()) == []


def test_tax_alone_settles_what_an_earlier_payment_left(july):
    pay(statement_of("BIG", "2026-07"), "882.00")
    pay(statement_of("BIG", "2026-07"), "0.00", withheld="18.00")
    assert statement_of("BIG", "2026-07").status == "Paid"


@pytest.fixture
def sample(db, travel, staff):
    """Read a file of the examples. CITY is billed ₱57,375, and COOP ₱19,125."""
    consume(("CITY", NOON, 3), ("COOP", NOON, 1), *every_day("2026-07", customer="CITY"))
    approved("306000.00")
    bill("2026-07", travel)
    travel("2026-08-26 09:00")
    return lambda name: upload(staff, (Path(__file__).parent / "samples" / name).read_bytes(), name)


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("amount,Remarks", "900,Post-dated cheque", "marked “Post-dated cheque”"),
        ("amount,Remarks", "900,not yet received", "marked “not yet received”"),
        ("amount,Paid?", "900,N", "marked “N”"),
        ("amount,Account", "900,USD savings", "marked “USD savings”"),
        ("Amount (centavos),Cleared", "90000,Yes", "scaled"),
    ],
)
def test_pesos_that_have_not_come_stop_a_file(headings, cells, cause):
    content = f"statement,reference,paid_on,{headings}\nST-1,R-1,2026-08-24,{cells}\n"
    with pytest.raises(Refusal, match=cause):
        payment_file.read(io.BytesIO(content.encode()), "paid.csv")


def test_a_remark_on_what_is_still_owed_stops_no_payment():
    content = "statement,reference,paid_on,amount,Remarks\nST-1,R-1,2026-08-24,900,2307 pending\n"
    assert [one.amount for one in payment_file.read(io.BytesIO(content.encode()), "paid.csv")[0]] == [900]


def test_the_sample_files_load_or_stop_with_their_cause(sample):
    for name, cause in [
        ("returned-cheque.csv", "Returned - DAIF"),
        ("debit.csv", "DR"),
        ("usd.csv", "USD"),
        ("other-member.csv", "billed to COOP, not to CITY"),
        ("unquoted-thousands.csv", "comma"),
    ]:
        with pytest.raises(Refusal, match=cause):
            sample(name)
    assert not Payment.objects.exists()
    assert [(one.member.code, one.amount) for one in sample("two-banks-one-number.csv")] == [
        ("CITY", 900),
        ("COOP", 50),
    ]
    assert [(one.amount, one.paid_on) for one in sample("clerks-headings.csv")] == [
        (57375, date(2026, 8, 24))
    ]
