"""What a statement says, who issues it, and how it reaches its member."""

import csv
import io
from dataclasses import replace
from unittest import mock

import pytest
from django.core.mail import EmailMessage
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from addcom.accounts import mail
from addcom.accounts.models import Notice
from addcom.accounts.smtp import Unconfirmed
from addcom.billing.models import Remittance
from addcom.billing.services import operator_details
from addcom.billing.services.exports import statement_files, statement_mail
from addcom.core import jobs, market_operator
from addcom.core.errors import Forbidden, Invalid
from addcom.core.market_operator import Details
from tests.support.billing import (
    NOON,
    add_award,
    adjust,
    approved,
    bill,
    consume,
    credit_note_of,
    pay,
    statement_of,
)
from tests.support.data import load_csv
from tests.support.people import clerk_of, web

DETAILS = Details("Made-up <b>Operator", "1 Sample St\nSample City", "000-111", "Made-up Bank 42")


@pytest.fixture
def operator(admin):
    operator_details.change(admin, DETAILS)


@pytest.fixture
def reader(db):
    """A user of RETAIL who has a mail address."""
    user = clerk_of("RETAIL")
    user.email = "retail@example.com"
    user.save()
    return user


def text_of(content):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages).split())


def rows_of(statement):
    content = statement_files.statement_file(statement, "csv")
    return list(csv.DictReader(content.decode("utf-8-sig").splitlines()))


def test_a_statement_is_the_same_as_a_table_and_a_workbook(july):
    statement = statement_of("RETAIL", "2026-07")
    assert list(rows_of(statement)[0].values()) == [
        *("ST-2026-07-0002", "2026-07", "RETAIL", "2026-08-25", "ALPHA", "b", "2026-05", "SMALL", "RETAIL"),
        *("1", "4", "100.00", "1.000000000", "0.100000", "0.005", "25.00", ""),
        *("Must-run or constrained on", "1.000000000"),
    ]
    book = CalamineWorkbook.from_filelike(io.BytesIO(statement_files.statement_file(statement, "xlsx")))
    assert [row[15] for row in book.get_sheet_by_index(0).to_python()] == ["amount", 25, 50]


def test_the_pdf_says_whom_to_pay_for_what_and_what_is_left(july, operator, travel, printing):
    pay(statement_of("RETAIL", "2026-07"), "70.00")
    bill("2026-08", travel)
    text = text_of(statement_files.statement_file(statement_of("RETAIL", "2026-08"), "pdf"))
    assert "1 Sample St, Sample City · TIN 000-111" in text
    assert "Pay Made-up <b>Operator Made-up Bank 42" in text
    assert "ALPHA Must-run or constrained on 2026-05 SMALL 1.000 ₱100.00 1.000 0.100000 2 of 4 ₱25.00" in text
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
    assert "ALPHA Must-run or constrained on 2026-05 BIG 3.000 −₱150.00" in note
    advice = Remittance.objects.filter(participant__code="ALPHA").latest("pk")
    assert "Collected, up to the adjusted amount ₱25.00 ₱0.00" in text_of(
        statement_files.remittance_file(advice, "pdf")
    )
    monkeypatch.setattr(statement_files, "MAX_PDF_LINES", 1)
    long = text_of(statement_files.statement_file(statement_of("RETAIL", "2026-07"), "pdf"))
    assert "2026-05 1 ₱50.00 Total ₱75.00" in long


def test_intervals_that_two_units_share_count_once_in_the_mwh(customers, travel):
    consume(("BIG", "2026-05-10 12:05", 5))
    add_award(approved("4.00", unit="OIL_1"), "4.00", "OIL_2", "LUZON")
    approved("4.00", NOON, "2026-05-10 12:05")
    bill("2026-07", travel)
    assert rows_of(statement_of("BIG", "2026-07"))[0]["share_mwh"] == "8.000000000"


def test_instalments_ahead_leave_out_a_customer_that_is_known_to_switch(customers, travel):
    load_csv("customer,direct_member,from_date\nSMALL,NEW,2026-09-25\n")
    approved("400.00")
    bill("2026-07", travel)
    assert statement_of("RETAIL", "2026-07").ahead == {"2026-08": 2500}


def test_only_an_administrator_sets_the_details_and_a_new_account_is_made_known(operator, admin, staff):
    with pytest.raises(Forbidden):
        operator_details.change(staff, DETAILS)
    with pytest.raises(Invalid, match="how members pay"):
        operator_details.change(admin, replace(DETAILS, payment_details=" "))
    assert not Notice.objects.filter(user=staff).exists()
    web(admin).post("/billing/operator/", vars(replace(DETAILS, payment_details="Other Bank 7")))
    assert market_operator.details().payment_details == "Other Bank 7"
    assert "from “Made-up Bank 42” to “Other Bank 7”" in Notice.objects.get(user=staff).body


def test_a_statement_is_mailed_once_to_its_own_member(reader, operator, july, mailoutbox, printing):
    jobs.drain()
    statement_mail.send_waiting()
    mail.send_digests()
    [message] = [one for one in mailoutbox if reader.email in one.to]
    assert message.to == [reader.email]
    assert [one.filename for one in message.attachments] == ["ST-2026-07-0002.pdf", "ST-2026-07-0002.csv"]
    assert "Amount: ₱75.00, excluding taxes\nDue: 25 Aug 2026" in message.body
    assert "Pay Made-up <b>Operator\nMade-up Bank 42" in message.body


@pytest.mark.parametrize(("failure", "sent_again"), [(ConnectionRefusedError, 1), (Unconfirmed, 0)])
def test_mail_is_tried_again_only_if_it_surely_failed(july, reader, mailoutbox, failure, sent_again):
    with mock.patch.object(EmailMessage, "send", side_effect=failure):
        statement_mail.send_waiting()
    statement_mail.send_waiting()
    assert len(mailoutbox) == sent_again
