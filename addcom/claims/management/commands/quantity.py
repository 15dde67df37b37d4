from argparse import ArgumentParser
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby
from typing import Any

from addcom.claims.models import Entitlement
from addcom.claims.services.entitlements.ownership import caution_about
from addcom.claims.services.estimates import worth
from addcom.claims.services.filing import new_data
from addcom.core import commands
from addcom.core.numbers import round_half_up


def rows(unit: str) -> Iterator[list[Any]]:
    for _, group in groupby(Entitlement.objects.filter(unit=unit).order_by("day"), lambda row: row.period):
        entitled = list(group)
        conditions = sorted((first, last, row.condition) for row in entitled for first, last in row.runs)
        by_interval = (condition for first, last, condition in conditions for _ in range(first, last + 1))
        for row, condition in zip(
            worth.sheet_for(entitled, unclaimed_only=False).rows(), by_interval, strict=True
        ):
            if row["gesq"]:
                figures = [
                    round_half_up(Decimal(row[n]), 6) if row[n] else None for n in ("sg", "acq", "price")
                ]
                yield [unit, row["interval_end"], condition, *figures, row["missing"]]


class Command(commands.Command):
    help = "Print the quantity of each entitled interval of a unit that has metering."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--unit", required=True)

    def handle(self, unit: str, **_: Any) -> None:
        new_data.refresh()
        if caution := caution_about(unit):
            self.say(caution)
        self.table(["unit", "interval_end", "condition", "sg_mwh", "acq_mwh", "price", "missing"], rows(unit))
