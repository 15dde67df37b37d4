"""The base of every command: refusals become messages, and queued jobs finish before it exits."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from addcom.core import jobs
from addcom.core.errors import Refusal
from addcom.core.exports import csv_lines
from addcom.core.models import Job

LISTED = 10


def _after_saving(failures: dict[int, Exception]) -> str:
    lines = ["The command's own work is saved, but work that follows from it failed:"]
    for job in Job.objects.filter(pk__in=list(failures)[:LISTED]):
        then = (
            "An administrator can retry it under Status." if job.finished_at else "A worker will try again."
        )
        about = f" ({job.about})" if job.about else ""
        lines.append(f"  {jobs.title(job.kind)}{about}: {job.error} {then}")
    if len(failures) > LISTED:
        lines.append(f"  And {len(failures) - LISTED:,} more, which Status lists.")
    return "\n".join(lines)


class Command(BaseCommand):
    requires_system_checks: list[str] = []

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            with jobs.finishing() as failures:
                output = super().execute(*args, **options)
        except Refusal as refusal:
            raise CommandError(str(refusal)) from refusal
        if failures:
            raise CommandError(_after_saving(failures)) from next(iter(failures.values()))
        return output

    def say(self, message: str) -> None:
        """Progress and messages go to standard error."""
        self.stderr.write(message, style_func=str)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        for line in csv_lines(header, rows):
            self.stdout.write(line, ending="")
