from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from addcom.billing.models import Line, Recovery
from addcom.billing.rules.queue import CATEGORIES
from addcom.billing.services import issuing
from addcom.core import commands
from addcom.core.words import checked_text

HEADER = (
    *("claimant", "category", "claim_period", "customer", "billed_to", "member_then"),
    *("instalment", "instalments", "amount", "period", "statement"),
)
COLUMNS = (
    *("customer", "statement__member__code", "member_then"),
    *("instalment", "instalments", "amount", "statement__run", "statement__number"),
)


def issued_lines(period: str) -> Iterator[tuple[Any, ...]]:
    """Give a period's lines as first issued, a recovery at a time."""
    lines = Line.objects.as_issued().filter(statement__run=period)
    recoveries = Recovery.objects.filter(pk__in=lines.values("recovery")).select_related("participant")
    for recovery in sorted(recoveries, key=lambda one: (one.key, one.pk)):
        key = recovery.key
        for row in lines.filter(recovery=recovery).order_by("pk").values_list(*COLUMNS):
            yield *key, *row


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
        self.table(HEADER, issued_lines(period))
