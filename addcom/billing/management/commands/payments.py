from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from addcom.billing.services import payment_file, payments
from addcom.core import commands
from addcom.core.errors import Invalid
from addcom.market import sheets


class Command(commands.Command):
    help = "Record every payment in a file, or none, and print them."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "file", type=Path, help="with the columns statement, reference, amount and paid_on"
        )
        parser.add_argument(
            "--dates",
            choices=["month-first", "day-first", "year-first"],
            default="",
            help="where the file leaves it open",
        )
        parser.add_argument(
            "--check", action="store_true", help="read and check the file, but record nothing"
        )

    def handle(self, file: Path, check: bool, dates: str, **_: Any) -> None:
        try:
            with file.open("rb") as content:
                entries, notes = payment_file.read(content, file.name, dates)
        except OSError as error:
            raise Invalid(f"{file} cannot be read: {error.strerror}.") from None
        except sheets.Unanswered as question:
            raise Invalid(
                f"{question} Give --dates {' or '.join(value for value, *_ in question.choices)}."
            ) from None
        if check:
            found = [transfer.payment for transfer in payments.check(entries)]
        else:
            found = payments.record(None, entries)
        for note in [
            *notes,
            "The file is in order. Nothing was recorded." if check else payments.summary(found),
        ]:
            self.say(note)
        self.table(
            ["statement", "reference", "amount", "paid_on", "member", "withheld"],
            (
                [one.statement, one.reference, one.amount, one.paid_on, one.member, one.withheld]
                for one in found
            ),
        )
