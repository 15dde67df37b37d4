from argparse import ArgumentParser
from typing import Any

from addcom.billing.services import journal
from addcom.core import commands


class Command(commands.Command):
    help = "Print an issued period's journal, in double entry."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("period", help="named by its last month, such as 2026-07")

    def handle(self, period: str, **_: Any) -> None:
        self.table(journal.COLUMNS, journal.of_period(period))
