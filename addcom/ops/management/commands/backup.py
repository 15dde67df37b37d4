import os
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from addcom.core import commands
from addcom.core.errors import Invalid, Refusal
from addcom.ops.archive import backup


def add_passphrase(parser: ArgumentParser) -> None:
    """Take the passphrase from a file, and never as an argument, which `ps` would show."""
    parser.add_argument(
        "--passphrase-file",
        type=Path,
        metavar="PATH",
        help="a file whose first line is the backup's passphrase; else ADDCOM_BACKUP_PASSPHRASE gives it",
    )


def read_passphrase(file: Path | None) -> str:
    if file is None:
        return os.environ.get("ADDCOM_BACKUP_PASSPHRASE", "").strip()
    passphrase = file.read_text(encoding="utf-8-sig").partition("\n")[0].strip()
    if not passphrase:
        raise Invalid(f"The first line of {file} is empty. It must hold the passphrase.")
    return passphrase


class Command(commands.Command):
    help = "Write the database and the stored files to one file, and check it. The site may be in use."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--encrypt", action="store_true", help="refuse to go on without a passphrase")
        add_passphrase(parser)

    def handle(self, file: Path, encrypt: bool, passphrase_file: Path | None, **_: Any) -> None:
        secret = read_passphrase(passphrase_file)
        if encrypt and not secret:
            raise Invalid("Give the passphrase in ADDCOM_BACKUP_PASSPHRASE or with --passphrase-file.")
        outcome = backup.back_up(file, secret)
        written = f"{outcome.path} ({outcome.path.stat().st_size / 1e6:,.1f} MB)"
        if outcome.faults:
            kept = f" The earlier {file} is as it was." if outcome.path != file else ""
            raise Refusal(
                f"The backup is not whole. {' '.join(outcome.faults)} The rest is in {written}.{kept}"
            )
        if secret:
            self.say(f"Wrote and checked {written}. It is encrypted, and useless without its passphrase.")
        else:
            self.say(f"Wrote and checked {written}. It is not encrypted: keep it as safe as the site itself.")
