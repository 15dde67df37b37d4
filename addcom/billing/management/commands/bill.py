from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from addcom.billing.models import Line, Recovery, Statement
from addcom.billing.services import issuing
from addcom.core import commands

HEADER = (
    *("claimant", "category", "claim_period", "customer", "billed_to", "member_then"),
    *("instalment", "instalments", "amount", "period", "statement"),
)


def issued_lines(period: str) -> Iterator[tuple[Any, ...]]:
    """As first issued. Corrections are on statements of their own."""
    issued = Statement.objects.filter(run=period, corrects=None)
    statements = {pk: rest for pk, *rest in issued.values_list("pk", "member__code", "number")}
    recoveries = Recovery.objects.filter(first_period__lte=period, last_period__gte=period)
    columns = ("statement_id", "customer", "member_then", "instalment", "instalments", "amount")
    for recovery in (
        sorted(recoveries.select_related("participant"), key=lambda one: one.key) if statements else []
    ):
        key, lines = recovery.key, Line.objects.filter(recovery=recovery).order_by("pk")
        for statement, customer, *rest in lines.values_list(*columns):
            if statement in statements:
                member, number = statements[statement]
                yield *key, customer, member, *rest, period, number


class Command(commands.Command):
    help = "Issue a billing period's statements, once, and print its lines."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("period", help="named by its last month, such as 2026-07")

    def handle(self, period: str, **_: Any) -> None:
        outcome = issuing.issue(period)
        self.say(outcome.message)
        for turn in outcome.waiting:
            claimant, category, claim_period = turn.key
            self.say(f"Waiting: {claimant}, category {category}, {claim_period}. {turn.why_not}")
        self.table(HEADER, issued_lines(period))
