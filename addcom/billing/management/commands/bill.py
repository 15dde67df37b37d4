from argparse import ArgumentParser
from collections.abc import Iterator
from functools import cache
from typing import Any

from addcom.billing.models import Line, Recovery, Statement
from addcom.billing.rules.queue import CATEGORIES
from addcom.billing.services import issuing
from addcom.core import commands
from addcom.core.exports import csv_lines
from addcom.core.words import checked_text

HEADER = (
    *("claimant", "category", "claim_period", "customer", "billed_to", "member_then"),
    *("instalment", "instalments", "amount", "period", "statement"),
)
COLUMNS = ("statement", "customer", "member_then", "instalment", "instalments", "amount")


@cache
def _cell(code: str) -> str:
    return next(csv_lines([code], [])).removesuffix("\n")


def issued_lines(period: str) -> Iterator[str]:
    """Write a period's lines as first issued, a recovery at a time. Each code is quoted only once."""
    issued = Statement.objects.filter(run=period, corrects=None)
    named = {
        pk: (_cell(code), number) for pk, code, number in issued.values_list("pk", "member__code", "number")
    }
    billed = Line.objects.filter(statement__in=issued).values("recovery").distinct()
    for recovery in sorted(Recovery.objects.filter(pk__in=billed), key=lambda one: (one.key, one.pk)):
        key = ",".join(map(_cell, recovery.key))
        yield "".join(
            f"{key},{_cell(customer)},{named[pk][0]},{_cell(then)},{number},{count},"
            f"{amount!s},{period},{named[pk][1]}\n"
            for pk, customer, then, number, count, amount in recovery.lines.order_by("pk").values_list(
                *COLUMNS
            )
            if pk in named
        )


class Command(commands.Command):
    help = "Issue a billing period's statements, once, and print its lines."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("period", help="named by its last month, such as 2026-07")
        parser.add_argument(
            "--as-is",
            metavar="REASON",
            help="pass over a customer's missing readings, and days with no consumption",
        )

    def handle(self, period: str, as_is: str | None, **_: Any) -> None:
        reason = "" if as_is is None else checked_text(as_is, needed="Give --as-is a reason.")
        result = issuing.issue(period, as_is=reason)
        self.say(result.message)
        for row in result.waiting:
            what = f"category {row['category']} ({CATEGORIES[row['category']].lower()})"
            self.say(f"Waiting: {row['claimant']}, {what}, {row['claim_period']}. {row['note']}")
        for recovery in Recovery.objects.filter(is_revised=True).select_related("participant"):
            self.say(f"Revised consumption gives other shares for {recovery}. Staff can share it again.")
        self.table(HEADER, [])
        for text in issued_lines(period):
            self.stdout.write(text, ending="")
