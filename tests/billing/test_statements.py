"""What a statement says, who issues it, and how it reaches its member."""

import csv
import io
from dataclasses import replace
from decimal import Decimal
from smtplib import SMTPRecipientsRefused
from unittest import mock

import pytest
from django.core.mail import EmailMessage
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from addcom.accounts import mail
from addcom.accounts.models import Notice
from addcom.billing.models import Remittance
from addcom.billing.services import operator_details, statement_files, statement_mail
from addcom.core import jobs, market_operator
from addcom.core.errors import Forbidden, Invalid, Refusal
from addcom.core.market_operator import Details
from addcom.market.rules.intervals import parse_slot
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
    pay_out,
    statement_of,
)
from tests.support.data import load_csv
from tests.support.people import clerk_of, person, seen, send_form, web

DETAILS = Details("Made-up <b>Operator", "1 Sample St\nSample City", "000-111", "Made-up Bank 42")


@pytest.fixture
def operator(db):
    operator_details.change(None, DETAILS)


@pytest.fixture
def reader(db):
    """A user of RETAIL who has a mail address."""
    user = clerk_of("RETAIL")
    user.email = "retail@example.com"
    user.save()
    return user


def text_of(content):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages).split())


def rows_of(statement, kind="csv"):
    content = statement_files.statement_file(statement, kind)
    return list(csv.DictReader(content.decode("utf-8-sig").splitlines()))


def test_a_statement_is_the_same_as_a_table_and_a_workbook(july):
    statement = statement_of("RETAIL", "2026-07")
    assert list(rows_of(statement)[0].values()) == [
        *("ST-2026-07-0002", "2026-07", "RETAIL", "2026-08-25", "ALPHA", "b", "2026-05", "SMALL", "RETAIL"),
        *("1", "4", "100.00", "1.000000000", "0.100000", "0.005", "25.00", ""),
        *(
            "Must-run or constrained on",
            "1.000000000",
            "share",
            "AC-000001",
            "100.000000000",
            "1.000000000",
            "0.075000",
        ),
    ]
    book = CalamineWorkbook.from_filelike(io.BytesIO(statement_files.statement_file(statement, "xlsx")))
    assert [row[15] for row in book.get_sheet_by_index(0).to_python()] == ["amount", 25, 50]


def test_the_pdf_says_whom_to_pay_for_what_and_what_is_left(july, operator, travel, printing):
    pay(statement_of("RETAIL", "2026-07"), "70.00")
    bill("2026-08", travel)
    text = text_of(statement_files.statement_file(statement_of("RETAIL", "2026-08"), "pdf"))
    assert "1 Sample St, Sample City · TIN 000-111" in text
    assert "Pay Made-up <b>Operator Made-up Bank 42" in text
    assert "SMALL AC-000001 1.000000 MWh × ₱100.000000 ₱100.00 1.000 0.100000 2 of 4 ₱25.00" in text
    assert "The total is 0.075000 ₱/kWh" in text
    assert "Unpaid from before ₱5.00 To pay in all, on the day of issue ₱80.00" in text
    assert "Period 2026-09: ₱75.00. Period 2026-10: ₱75.00." in text
    assert "Luzon, 10 May 2026, 12:00" in text
    assert "exclude taxes" in text


@pytest.mark.slow
def test_a_long_statement_a_credit_note_and_an_advice_print(july, travel, printing, monkeypatch):
    pay(statement_of("BIG", "2026-07"))
    adjust(july[0], "-200.00")
    bill("2026-08", travel)
    bill("2026-09", travel)
    pay(statement_of("RETAIL", "2026-07"))
    note = text_of(statement_files.statement_file(credit_note_of("BIG", "2026-09"), "pdf"))
    assert "Credit −₱150.00" in note
    pay_out()
    advice = Remittance.objects.filter(participant__code="ALPHA").latest("pk")
    assert "Owed back ₱0.00 ₱0.00 −₱125.00" in text_of(statement_files.remittance_file(advice, "pdf"))
    monkeypatch.setattr(statement_files, "MAX_PDF_LINES", 1)
    long = text_of(statement_files.statement_file(statement_of("RETAIL", "2026-07"), "pdf"))
    assert "2026-05 1 ₱50.00 Total ₱75.00" in long


def test_intervals_that_two_units_share_count_once_in_the_mwh(customers, travel):
    consume(("BIG", "2026-05-10 12:05", 5), ("SMALL", "2026-05-10 12:05", 0))
    add_award(approved("4.00", unit="OIL_1"), "4.00", "OIL_2", "LUZON")
    approved("4.00", NOON, "2026-05-10 12:05")
    bill("2026-07", travel)
    assert rows_of(statement_of("BIG", "2026-07"))[0]["share_mwh"] == "8.000000000"


def test_each_share_can_be_worked_out_again_from_the_downloads(customers, travel):
    ends = [f"2026-05-{day} 12:00" for day in range(11, 19)]
    consume(*((name, end, mwh) for end in ends for name, mwh in [("BIG", "7.123"), ("SMALL", "0.377")]))
    claim = approved("98765.43", unit="OIL_1")
    regions = {"LUZON": [[parse_slot(end)] * 2 for end in ends]}
    claim.awards.create(
        unit="OIL_2", amount=Decimal("1234.56"), approved_at=claim.decided_at, regions=regions
    )
    bill("2026-07", travel)
    statement = statement_of("RETAIL", "2026-07")
    shares, intervals = (rows_of(statement, kind) for kind in ("shares", "intervals"))
    assert [(row["claim"], row["unit"], Decimal(row["mwh"])) for row in shares] == [
        (claim.reference, "OIL_1", 1),
        (claim.reference, "OIL_2", 8 * Decimal("0.377")),
    ]
    for row in shares:
        assert abs(Decimal(row["mwh"]) * Decimal(row["pesos_per_mwh"]) - Decimal(row["share"])) < Decimal(
            "0.01"
        )
    assert [row["interval_end"] for row in intervals] == [NOON, *ends]


def test_the_pdf_keeps_its_payee_and_says_what_is_reversed(july, operator, printing):
    statement = statement_of("BIG", "2026-07")
    first, second = statement.lines.all()
    correct(first, billed_to="RETAIL")
    assert "partly reversed" in text_of(statement_files.statement_file(statement, "pdf"))
    correct(second, billed_to="RETAIL")
    text = text_of(statement_files.statement_file(statement, "pdf"))
    assert "This statement has been reversed. Do not pay it." in text
    assert "Pay Made-up Operator Made-up Bank Quote" in text


def test_instalments_ahead_leave_out_a_customer_that_is_known_to_switch(customers, travel):
    load_csv("customer,direct_member,from_date\nSMALL,NEW,2026-09-25\n")
    approved("400.00")
    bill("2026-07", travel)
    assert statement_of("RETAIL", "2026-07").ahead == {"2026-08": 2500}


def test_a_change_of_the_account_takes_an_administrator_and_a_second_person(operator, admin, staff):
    new = replace(DETAILS, payment_details="Other Bank 7")
    with pytest.raises(Forbidden):
        operator_details.change(staff, new)
    with pytest.raises(Invalid, match="how members pay"):
        operator_details.change(admin, replace(DETAILS, payment_details=" "))
    assert operator_details.change(admin, replace(DETAILS, contact="555"))
    assert not operator_details.change(admin, replace(DETAILS, name="Another Payee"))
    stale = web(staff).get("/billing/operator/change/")
    web(admin).post("/billing/operator/", vars(new))
    with pytest.raises(Refusal, match="another person must confirm"):
        operator_details.decide(admin, confirm=True)
    web(staff).post("/billing/operator/change/", {"seen": seen(stale)})
    assert market_operator.details().payment_details == "Made-up Bank 42"
    send_form(web(staff), "/billing/operator/change/")
    assert market_operator.details() == new
    assert "Other Bank 7" in Notice.objects.filter(user=staff).latest("pk").body


def test_a_statement_is_mailed_once_to_its_own_member(reader, july, mailoutbox, printing):
    jobs.drain()
    statement_mail.send_waiting()
    mail.send_digests()
    [message] = [one for one in mailoutbox if reader.email in one.to]
    assert message.to == [reader.email]
    assert [one.filename for one in message.attachments] == ["ST-2026-07-0002.pdf", "ST-2026-07-0002.csv"]
    assert "Amount: ₱75.00, excluding taxes (0.075000 ₱/kWh)\nDue: 25 Aug 2026" in message.body
    assert "Pay Made-up Operator\nMade-up Bank" in message.body


def test_nothing_is_marked_as_mailed_without_a_server_or_while_it_is_down(
    july, reader, staff, settings, mailoutbox
):
    working, settings.EMAIL_BACKEND = (
        settings.EMAIL_BACKEND,
        "django.core.mail.backends.filebased.EmailBackend",
    )
    statement_mail.send_waiting()
    with pytest.raises(Refusal, match="No mail server is set"):
        statement_mail.send_again(staff, statement_of("RETAIL", "2026-07"))
    settings.EMAIL_BACKEND = working
    with mock.patch.object(EmailMessage, "send", side_effect=ConnectionRefusedError):
        statement_mail.send_waiting()
    assert statement_of("RETAIL", "2026-07").mailed_to == []
    statement_mail.send_waiting()
    assert len(mailoutbox) == 1


def test_a_refused_address_is_not_marked_and_staff_can_send_again(july, reader, staff):
    other, sent = person("gone", participant="RETAIL"), []

    def send(message):
        if message.to == [other.email]:
            raise SMTPRecipientsRefused({other.email: (550, b"No such user")})
        sent.append(message.to)

    with mock.patch.object(EmailMessage, "send", send):
        statement_mail.send_waiting()
        statement_mail.send_waiting()
    statement = statement_of("RETAIL", "2026-07")
    assert sent == [[reader.email]]
    assert (statement.to_mail, statement.mailed_to, statement.refused_by) == (
        True,
        [reader.email],
        [other.email],
    )
    with jobs.inline():
        web(staff).post(f"/billing/statements/{statement.pk}/mail/")
    statement.refresh_from_db()
    assert (statement.to_mail, statement.mailed_to) == (False, [other.email, reader.email])


def test_a_member_is_reminded_before_the_due_date_and_weekly_while_overdue(july, reader, travel):
    for day in ("08-19", "08-20", "08-25", "08-26", "09-01", "09-02"):
        travel(f"2026-{day} 09:00")
        statement_mail.remind()
    pay(statement_of("RETAIL", "2026-07"))
    travel("2026-09-20 09:00")
    statement_mail.remind()
    assert [
        notice.title for notice in Notice.objects.filter(user=reader, key__startswith="due:").order_by("pk")
    ] == [
        "ST-2026-07-0002 is due on 25 Aug 2026",
        *["ST-2026-07-0002 is overdue"] * 2,
    ]
