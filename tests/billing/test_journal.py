import csv
import io
from collections import Counter

import pytest
from django.core.management import CommandError, call_command

from addcom.billing.services import journal, payments
from tests.support.billing import adjust, bill, correct, pay, pay_everything, pay_out, statement_of
from tests.support.people import api

PERIODS = ("2026-07", "2026-08", "2026-09", "2026-10")


def printed(period):
    output = io.StringIO()
    call_command("journal", period, stdout=output)
    return list(csv.DictReader(output.getvalue().splitlines()))


def balances(postings, *names):
    sums = Counter()
    for posting in postings:
        sums[tuple(getattr(posting, name) for name in names)] += (posting.debit or 0) - (posting.credit or 0)
    return {key: amount for key, amount in sums.items() if amount}


def test_a_period_posts_its_statements_payments_and_payouts(july, staff):
    pay(statement_of("BIG", "2026-07"), "294.00", withheld="6.00")
    assert journal.BANK not in [row["account"] for row in printed("2026-07") if row["credit"]]
    pay_out(["ALPHA"])
    assert [(row["account"], row["party"], row["debit"], row["credit"]) for row in printed("2026-07")] == [
        ("Receivable from members", "BIG", "900.00", ""),
        ("Receivable from members", "RETAIL", "75.00", ""),
        ("Payable to claimants", "ALPHA", "", "325.00"),
        ("Payable to claimants", "BRAVO", "", "650.00"),
        ("Bank", "BIG", "294.00", ""),
        ("Tax withheld", "BIG", "6.00", ""),
        ("Receivable from members", "BIG", "", "300.00"),
        ("Bank", "ALPHA", "", "98.00"),
        ("Tax withheld", "ALPHA", "", "2.00"),
        ("Payable to claimants", "ALPHA", "100.00", ""),
    ]
    assert api(staff).get("/api/v1/journal/2026-07").json()["items"][0]["debit"] == "900.00"


def test_the_journals_together_leave_only_what_is_owed(july, staff, travel):
    wrong = pay(statement_of("BIG", "2026-07"), "1.00")
    pay(statement_of("BIG", "2026-07"))
    adjust(july[0], "-200.00")
    for period in PERIODS[1:]:
        bill(period, travel)
    payments.reverse(staff, wrong.pk, "It bounced.")
    line = statement_of("RETAIL", "2026-08").lines.latest("pk")
    correct(line, billed_to="BIG")
    pay_everything()
    pay_out()
    postings = [posting for period in PERIODS for posting in journal.of_period(period)]
    assert balances(postings, "entry") == {}
    # BIG's credit of 150.00 paid 1.00 and 50.00. The rest is its own, and is in the bank.
    assert balances(postings, "account") == {(journal.MEMBERS,): -99, (journal.BANK,): 99}


def test_a_period_that_is_not_issued_has_no_journal(db):
    with pytest.raises(CommandError, match="has not been issued"):
        printed("2026-07")
