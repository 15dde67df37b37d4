from argparse import ArgumentParser
from typing import Any

from addcom.claims.rules.deadlines import STEPS, parameter_for
from addcom.core import commands
from addcom.market import current
from addcom.market.rules.conditions import CONDITIONS
from addcom.market.rules.intervals import parse_day


class Command(commands.Command):
    help = "Print the last day of a period, counted from DATE."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("step", choices=STEPS)
        parser.add_argument("condition", choices=CONDITIONS, type=str.upper)
        parser.add_argument("date", metavar="DATE", help="such as 2026-06-25")

    def handle(self, step: str, condition: str, date: str, **_: Any) -> None:
        self.stdout.write(
            str(current.rulebook().deadline(parameter_for(step, condition), parse_day(date)).last_day)
        )
