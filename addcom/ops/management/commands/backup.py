from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from addcom.core import commands
from addcom.core.errors import Refusal
from addcom.ops.archive import backup


class Command(commands.Command):
    help = "Write the database and the stored files to one file. The site may be in use."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, file: Path, **_: Any) -> None:
        missing = backup.make(file)
        self.say(f"Wrote {file} ({file.stat().st_size / 1e6:,.1f} MB). Keep it as safe as the site itself.")
        if missing:
            raise Refusal(
                "The backup lacks these files, which are missing from storage: " + ", ".join(missing)
            )
