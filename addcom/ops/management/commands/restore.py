from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from addcom.accounts.sign_in import encryption
from addcom.core import commands
from addcom.core.errors import Refusal
from addcom.core.words import counted, listed
from addcom.ops.archive import restore
from addcom.ops.management.commands.backup import add_passphrase, read_passphrase


class Command(commands.Command):
    help = "Restore a backup into an empty home, or put back files that are missing or damaged."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument(
            "--files-only", action="store_true", help="mend the files of a site in use, and change no row"
        )
        add_passphrase(parser)

    def handle(self, file: Path, files_only: bool, passphrase_file: Path | None, **_: Any) -> None:
        secret = read_passphrase(passphrase_file)
        if files_only:
            outcome = restore.mend_files(file, secret)
            self.say(f"Put back {counted(len(outcome.stored), 'file')} from the backup of {outcome.made}.")
        else:
            outcome = restore.restore_site(file, secret)
            self.say(f"Restored the site as it was at {outcome.made}. Check it with: addcom verify")
            self.warn_of_second_factors()
        for state, paths in [("missing", outcome.missing), ("damaged", outcome.damaged)]:
            if paths:
                self.say(f"Still {state}, since the backup has no good copy: {listed(paths, at_most=20)}.")
        if outcome.damaged or (files_only and outcome.missing):
            raise Refusal("Some files are not right. Try an earlier backup, with: restore --files-only FILE")

    def warn_of_second_factors(self) -> None:
        locked_out = encryption.locked_out()
        if locked_out:
            self.say(
                f"The second factor of {listed(locked_out, at_most=5)} cannot be opened yet. "
                "Set ADDCOM_SECRET_KEY to the value that the site had when the backup was made."
            )
