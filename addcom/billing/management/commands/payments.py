from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from addcom.billing.services.collection import payment_file, payments
from addcom.core import commands


class Command(commands.Command):
    help = "Record every payment in a file, or none, and print them."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help=payment_file.SHAPE)
        parser.add_argument(
            "--check", action="store_true", help="read and check the file, but record nothing"
        )

    def handle(self, file: Path, check: bool, **_: Any) -> None:
        entries, notes = payment_file.read(file)
        found = payments.check(entries) if check else payments.record(None, entries)
        for note in [
            *notes,
            "The file is in order. Nothing was recorded." if check else payments.summary(found),
        ]:
            self.say(note)
        self.table(
            [*payment_file.HEADER, "member"],
            ([one.statement, one.reference, one.amount, one.paid_on, one.statement.member] for one in found),
        )
