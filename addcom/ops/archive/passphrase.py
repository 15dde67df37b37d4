"""How `backup` and `restore` are given a passphrase. It is never an argument, which `ps` would show."""

import os
from argparse import ArgumentParser
from pathlib import Path

from addcom.core.errors import Invalid


def add_argument(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--passphrase-file",
        type=Path,
        metavar="PATH",
        help="a file whose first line is the backup's passphrase; else ADDCOM_BACKUP_PASSPHRASE gives it",
    )


def given(file: Path | None) -> str:
    if file is None:
        return os.environ.get("ADDCOM_BACKUP_PASSPHRASE", "").strip()
    passphrase = file.read_text(encoding="utf-8-sig").partition("\n")[0].strip()
    if not passphrase:
        raise Invalid(f"The first line of {file} is empty. It must hold the passphrase.")
    return passphrase
