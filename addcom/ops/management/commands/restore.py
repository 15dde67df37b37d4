from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from addcom.core import commands
from addcom.ops.archive.restore import restore


class Command(commands.Command):
    help = "Restore a backup into an empty home."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, file: Path, **_: Any) -> None:
        self.say(f"Restored the site as it was at {restore(file)}. Check it with: addcom verify")
