"""Opening a backup, plain or encrypted, and checking all that it holds."""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from addcom.core.errors import Invalid, Refusal
from addcom.ops import schema
from addcom.ops.archive import FORMAT, MANIFEST, cipher

DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, NotImplementedError)


class NotWhole(Invalid):
    pass


@dataclass(frozen=True)
class Contents:
    """What a backup was found to hold. Files are named by their paths in storage."""

    made: str
    migrations: schema.Migrations
    digests: dict[str, str]  # The SHA-256 that each file's record gives.
    missing: list[str]
    damaged: list[str]


def is_encrypted(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(cipher.MAGIC)) == cipher.MAGIC


def _decrypted(path: Path, file: IO[bytes], passphrase: str) -> IO[bytes]:
    if not passphrase:
        raise Invalid(
            f"{path} is encrypted. Give its passphrase in ADDCOM_BACKUP_PASSPHRASE or with --passphrase-file."
        )
    try:
        return io.BufferedReader(cipher.Decrypter(file, passphrase))
    except cipher.WrongPassphrase as error:
        raise Invalid(f"That passphrase does not open {path}, or the file is damaged.") from error


@contextmanager
def refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except DAMAGE as error:
        raise NotWhole(f"{path} is not a whole Addcom backup ({error}).") from error


@contextmanager
def opened(path: Path, passphrase: str = "") -> Iterator[zipfile.ZipFile]:
    with path.open("rb") as file:
        with refusing_damage(path):
            archive = zipfile.ZipFile(_decrypted(path, file, passphrase) if is_encrypted(path) else file)
            archive.getinfo(MANIFEST)
        with archive:
            yield archive


def rows(archive: zipfile.ZipFile, label: str) -> Iterator[dict[str, Any]]:
    with archive.open(f"rows/{label}.jsonl") as member:
        columns = json.loads(member.readline())
        for line in member:
            yield dict(zip(columns, json.loads(line), strict=True))


def check(path: Path, archive: zipfile.ZipFile) -> Contents:
    """Reads every byte. Refuses a backup that was damaged after it was made."""
    with refusing_damage(path):
        manifest = json.loads(archive.read(MANIFEST))
        if manifest["format"] != FORMAT:
            raise Refusal("The backup comes from a later version of Addcom. Upgrade first.")
        migrations = {(app, name) for app, name in manifest["migrations"]}
        schema.refuse_newer(migrations, "The backup")
        found = {}
        for name in archive.namelist():
            with archive.open(name) as member:
                found[name] = hashlib.file_digest(member, "sha256").hexdigest()  # type: ignore[call-overload]
        for name, digest in manifest.get("tables", {}).items():  # The first release noted none.
            if found.get(name) != digest:
                raise ValueError(f"{name} is missing or changed")
        digests = {row["path"]: row["sha256"] for row in rows(archive, "core.storedfile")}
        held = {stored: found[f"files/{stored}"] for stored in digests if f"files/{stored}" in found}
        return Contents(
            made=manifest["made"][:16],
            migrations=migrations,
            digests=digests,
            missing=[stored for stored in digests if stored not in held],
            damaged=[stored for stored in held if held[stored] != digests[stored]],
        )
