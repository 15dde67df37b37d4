from argparse import ArgumentParser
from typing import Any

from addcom.compliance.rules.accuracy import APPLIES, printed
from addcom.compliance.rules.years import year_of
from addcom.compliance.services.reports import revisions
from addcom.compliance.services.scoring import results
from addcom.core import commands
from addcom.core.words import counted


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
            if score.thin:
                verb = "passes" if score.result == "pass" else "fails"
                self.say(f"{score.unit} {verb} on thin data: {counted(score.scored, 'interval')} scored.")
            if score.impossible:
                intervals = counted(score.impossible, "interval")
                self.say(f"The score of {score.unit} uses {intervals} with values that cannot be true.")
        revisions.compare_issued()
        for report, changes in revisions.would_change():
            if year_of(report.first_day) <= year <= year_of(report.last_day):
                self.say(
                    f"{report.reference} ({report}) stays as it was issued. {revisions.describe(changes)}"
                )
        for note in [*scoring.notes, APPLIES]:
            self.say(note)
