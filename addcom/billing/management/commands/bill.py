import csv
import io
from argparse import ArgumentParser
from collections.abc import Iterator
from functools import cache
from typing import Any

from addcom.billing.models import Recovery, Statement
from addcom.billing.services import issuing
from addcom.core import commands
from addcom.core.exports import csv_cell

HEADER = (
    *("claimant", "category", "claim_period", "customer", "billed_to", "member_then"),
    *("instalment", "instalments", "amount", "period", "statement"),
)


def issued_lines(period: str) -> Iterator[str]:
    """As CSV, a recovery at a time, without later corrections. Each code is made safe only once."""
    issued, cell = Statement.objects.filter(run=period, corrects=None), cache(csv_cell)
    statements = {pk: rest for pk, *rest in issued.values_list("pk", "member__code", "number")}
    recoveries = Recovery.objects.filter(first_period__lte=period, last_period__gte=period)
    columns = ("statement_id", "customer", "member_then", "instalment", "instalments", "amount")
    for recovery in sorted(recoveries.select_related("participant"), key=lambda one: one.key):
        key, lines, text = [*map(cell, recovery.key)], recovery.lines.order_by("pk"), io.StringIO()
        write = csv.writer(text, lineterminator="\n").writerow
        for statement, customer, then, number, count, amount in lines.values_list(*columns):
            if statement in statements:
                member, name = statements[statement]
                write((*key, cell(customer), cell(member), cell(then), number, count, amount, period, name))
        yield text.getvalue()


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
        self.table(HEADER, [])
        for text in issued_lines(period):
            self.stdout.write(text, ending="")
