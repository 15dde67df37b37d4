import csv
import io
from argparse import ArgumentParser
from collections.abc import Iterator
from functools import cache
from typing import Any

from django.db import connection
from django.db.models import Q

from addcom.billing.models import Recovery, Reduction, Statement
from addcom.billing.rules import categories
from addcom.billing.services.periods import issuing
from addcom.core import commands
from addcom.core.exports import csv_cell

HEADER = (
    *("claimant", "category", "claim_period", "customer", "billed_to", "member_then"),
    *("instalment", "instalments", "amount", "period", "statement"),
)
LINES = """SELECT statement_id, customer, member_then, instalment, instalments, amount
    FROM billing_line WHERE recovery_id = %s ORDER BY id"""


def _quoted(code: str) -> str:
    text = io.StringIO()
    csv.writer(text).writerow([csv_cell(code)])
    return text.getvalue().removesuffix("\r\n")


def _pesos(centavos: int) -> str:
    if centavos < 0:
        return f"-{_pesos(-centavos)}"
    digits = str(centavos).zfill(3)
    return f"{digits[:-2]}.{digits[-2:]}"


def issued_lines(period: str) -> Iterator[str]:
    """As CSV, a recovery at a time, without later corrections. Each code is quoted only once."""
    issued, cell = Statement.objects.filter(run=period, corrects=None), cache(_quoted)
    members = {pk: cell(code) for pk, code in issued.values_list("pk", "member__code")}
    endings = {pk: f"{period},{number}\n" for pk, number in issued.values_list("pk", "number")}
    if not members:
        return
    credited = Reduction.objects.filter(credited_in=period).values("award__portion__recovery")
    recoveries = Recovery.objects.filter(
        Q(first_period__lte=period, last_period__gte=period) | Q(pk__in=credited)
    )
    for recovery in sorted(recoveries.select_related("participant"), key=lambda one: (one.key, one.pk)):
        key = ",".join(map(cell, recovery.key))
        with connection.cursor() as cursor:  # The ORM's conversions would double the time.
            cursor.execute(LINES, [recovery.pk])
            lines = cursor.fetchall()
        yield "".join(
            f"{key},{cell(customer)},{members[statement]},{cell(then)},{number},{count},"
            f"{_pesos(centavos)},{endings[statement]}"
            for statement, customer, then, number, count, centavos in lines
            if statement in members
        )


class Command(commands.Command):
    help = "Issue a billing period's statements, once, and print its lines."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("period", help="named by its last month, such as 2026-07")

    def handle(self, period: str, **_: Any) -> None:
        outcome = issuing.issue(period)
        self.say(outcome.message)
        for turn in outcome.waiting:
            claimant, category, claim_period = turn.key
            what = f"category {category} ({categories.NAMES[category].lower()})"
            self.say(f"Waiting: {claimant}, {what}, {claim_period}. {turn.why_not}")
        self.table(HEADER, [])
        for text in issued_lines(period):
            self.stdout.write(text, ending="")
