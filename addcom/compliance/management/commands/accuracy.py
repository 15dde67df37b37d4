from argparse import ArgumentParser
from typing import Any

from addcom.compliance.rules.accuracy import APPLIES, printed
from addcom.compliance.services.scoring import results
from addcom.core import commands


class Command(commands.Command):
    help = "Print each must-dispatch unit's forecast accuracy for a year, 26 December to 25 December."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("year", type=int, help="the year in which it ends")

    def handle(self, year: int, **_: Any) -> None:
        scoring = results.fresh(year)
        self.table(
            ["unit", "scored", "excluded", "missing", "mape", "perc95", "result"],
            (
                [s.unit, s.scored, s.excluded, s.missing, printed(s.mape), printed(s.perc95), s.result]
                for s in scoring.scores
            ),
        )
        if not scoring.scores:
            self.say("No unit is registered as solar, wind or run-of-river. Load a Units file.")
        for score in scoring.scores:
            if score.thin and score.result == "pass":
                self.say(f"{score.unit} passes on thin data: {score.scored:,} intervals were scored.")
        for note in [*scoring.notes, APPLIES]:
            self.say(note)
