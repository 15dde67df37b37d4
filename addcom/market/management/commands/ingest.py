from argparse import ArgumentParser
from typing import Any

from addcom.core import commands
from addcom.core.errors import Invalid
from addcom.core.words import counted
from addcom.market.ingest import load_paths, outcomes, results
from addcom.market.ingest.answers import STAMPS
from addcom.market.ingest.headings import quantity_named
from addcom.market.sheets import limits, times

WORDS = {"loaded": "loaded", "repeated": "already loaded", "skipped": "passed over", "refused": "refused"}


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
            default="",
            metavar="NAME",
            help="what a wide sheet holds, such as GESQ, or 'BCQ (kWh)'",
        )
        parser.add_argument(
            "--dates", choices=times.ORDERS, default="", help="the order in a date like 05/06/26"
        )
        parser.add_argument(
            "--stamp", choices=STAMPS, default="", help="which side of its interval a time is"
        )
        parser.add_argument("--zone", default="", metavar="NAME", help="the zone of the times, such as UTC")
        parser.add_argument(
            "--as-is",
            action="store_true",
            help="load values that look impossible, and record that you insisted",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        loaded = load_paths(
            options["paths"],
            minutes=options["interval"],
            as_is=options["as_is"],
            quantity=quantity_named(options["quantity"]),
            **{name: options[name] for name in ("dates", "stamp", "zone")},
        )
        registered = outcomes.registered_units()
        found = [results.of_outcome(one, registered) for one in sorted(loaded, key=lambda one: one.refused)]
        for result in found:
            if result["status"] == "loaded":
                self.say(f"Loaded {result['name']}: {result['summary']}.")
                for warning in result["warnings"]:
                    self.say(f"  Warning: {warning}")
            else:
                self.say(("Refused " if result["status"] == "refused" else "") + result["message"])
        counts = {status: results.count_files(found, status) for status in WORDS}
        total = ", ".join(f"{counted(counts[s], 'file')} {word}" for s, word in WORDS.items() if counts[s])
        if counts["refused"]:
            raise Invalid(f"{total}. Nothing from a refused file was stored.")
        if counts["skipped"] and not (counts["loaded"] or counts["repeated"]):
            raise Invalid(f"No table was found: {total}.")
        self.say(f"{total}.")
