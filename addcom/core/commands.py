"""The base of every command: refusals become messages, and queued jobs finish before it exits."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from addcom.core import jobs
from addcom.core.errors import Refusal
from addcom.core.exports import csv_lines


class Command(BaseCommand):
    requires_system_checks: list[str] = []

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            with jobs.inline():
                return super().execute(*args, **options)
        except Refusal as refusal:
            raise CommandError(str(refusal)) from refusal

    def say(self, message: str) -> None:
        """Progress and messages go to standard error."""
        self.stderr.write(message, style_func=str)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        for line in csv_lines(header, rows):
            self.stdout.write(line, ending="")
