from argparse import ArgumentParser
from collections import Counter
from typing import Any

from addcom.core import commands
from addcom.core.errors import Invalid
from addcom.core.words import counted
from addcom.market.ingest import limits, load_paths, outcomes

WORDS = {"loaded": "loaded", "repeated": "already loaded", "skipped": "passed over", "refused": "refused"}


class Command(commands.Command):
    help = "Load files, folders and zips, telling each kind by its header."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("paths", nargs="+", metavar="PATH")
        parser.add_argument(
            "--interval",
            type=int,
            choices=limits.INTERVAL_MINUTES,
            help="the minutes in a forecast file's interval (default: the smallest step in the file)",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        results = load_paths(options["paths"], minutes=options["interval"])
        registered = outcomes.registered_units()
        for outcome in sorted(results, key=lambda outcome: outcome.refused):
            if outcome.status == "loaded" and outcome.record:
                self.say(f"Loaded {outcome.name}: {outcomes.summary(outcome.record)}.")
                for warning in outcomes.warnings(outcome.record, registered):
                    self.say(f"  Warning: {warning}")
            else:
                self.say("Refused " * outcome.refused + outcome.message)
        counts: Counter[str] = Counter(outcome.status for outcome in results)
        total = ", ".join(f"{counted(counts[s], 'file')} {word}" for s, word in WORDS.items() if counts[s])
        if counts["refused"]:
            raise Invalid(f"{total}. Nothing from a refused file was stored.")
        if set(counts) == {"skipped"}:
            raise Invalid(f"No table was found: {total}.")
        self.say(f"{total}.")
