from argparse import ArgumentParser, ArgumentTypeError
from collections import Counter
from typing import Any

from addcom.core import commands
from addcom.core.errors import Invalid
from addcom.core.words import counted
from addcom.market.ingest import limits, load_paths, outcomes
from addcom.market.ingest.columns import names

WORDS = {"loaded": "loaded", "repeated": "already loaded", "skipped": "passed over", "refused": "refused"}


def quantity(text: str) -> str:
    meaning = names.meaning_of(text)
    if meaning.field not in (*names.QUANTITIES, "consumption") or meaning.rest:
        raise ArgumentTypeError(f"{text} is not one of {', '.join(names.QUANTITIES)}")
    return f"{meaning.field}:{meaning.measure}" if meaning.measure else meaning.field


class Command(commands.Command):
    help = "Load files, folders and zips, telling each kind by its header."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("paths", nargs="+", metavar="PATH")
        parser.add_argument(
            "--interval",
            type=int,
            choices=limits.INTERVAL_MINUTES,
            help="the minutes that a row of contracts, consumption or forecasts covers",
        )
        parser.add_argument(
            "--quantity",
            type=quantity,
            metavar="NAME",
            help="what a wide sheet holds, such as GESQ, or 'BCQ (kWh)'",
        )
        parser.add_argument(
            "--as-is",
            action="store_true",
            help="load values that look impossible, and record that you insisted",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        results = load_paths(
            options["paths"],
            minutes=options["interval"],
            as_is=options["as_is"],
            quantity=options["quantity"] or "",
        )
        registered = outcomes.registered_units()
        for outcome in sorted(results, key=lambda outcome: outcome.refused):
            if outcome.status == "loaded" and outcome.record:
                self.say(f"Loaded {outcome.name}: {outcomes.summary(outcome.record)}.")
                for warning in outcomes.warnings(outcome.record, registered):
                    self.say(f"  Warning: {warning}")
            else:
                self.say(f"Refused {outcome.message}" if outcome.refused else outcome.message)
        counts: Counter[str] = Counter(status for status, _ in set(map(outcomes.file_of, results)))
        total = ", ".join(f"{counted(counts[s], 'file')} {word}" for s, word in WORDS.items() if counts[s])
        if counts["refused"]:
            raise Invalid(f"{total}. Nothing from a refused file was stored.")
        if set(counts) == {"skipped"}:
            raise Invalid(f"No table was found: {total}.")
        self.say(f"{total}.")
