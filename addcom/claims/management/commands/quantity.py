from argparse import ArgumentParser
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby
from typing import Any

from addcom.claims.models import Entitlement
from addcom.claims.rules.quantity import terms_for
from addcom.claims.services.calculation import worksheet
from addcom.claims.services.entitlements.ownership import caution_about
from addcom.claims.services.filing import new_data
from addcom.core import commands
from addcom.core.numbers import round_half_up
from addcom.market import current


def rows(unit: str) -> Iterator[list[Any]]:
    book = current.rulebook()
    for _, group in groupby(Entitlement.objects.filter(unit=unit).order_by("day"), lambda row: row.period):
        entitled = sorted((a, b, row.condition, row.day) for row in group for a, b in row.runs)
        stretches = [(unit, first, last, terms_for(name, day, book)) for first, last, name, day in entitled]
        conditions = (name for first, last, name, _ in entitled for _ in range(first, last + 1))
        for row, condition in zip(worksheet.work_out(stretches).rows(), conditions, strict=True):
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
