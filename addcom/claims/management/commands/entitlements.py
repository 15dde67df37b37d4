from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from addcom.claims.models import Entitlement
from addcom.claims.services.entitlements.ownership import caution_about
from addcom.claims.services.filing import new_data
from addcom.core import commands
from addcom.market.rules.intervals import end_time


def rows(unit: str) -> Iterator[tuple[Any, ...]]:
    entitled = Entitlement.objects.filter(unit=unit)
    spans: list[Any] = [
        (*run, row.condition, None if row.is_open else row.file_by) for row in entitled for run in row.runs
    ]
    for first, last, *rest in sorted(spans):
        yield from ((unit, end_time(slot), *rest) for slot in range(first, last + 1))


class Command(commands.Command):
    help = "Print a row for each entitled unit and interval."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--unit")

    def handle(self, unit: str | None, **_: Any) -> None:
        new_data.refresh()
        if unit and (caution := caution_about(unit)):
            self.say(caution)
        units = [unit] if unit else sorted(Entitlement.objects.values_list("unit", flat=True).distinct())
        self.table(
            ["unit", "interval_end", "condition", "file_by"], (row for code in units for row in rows(code))
        )
