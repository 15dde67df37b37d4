"""Making a backup while the site is in use."""

import base64
import hashlib
import json
import os
import shutil
import tempfile
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, cast

from django.apps import apps
from django.conf import settings
from django.db import Error
from django.db.models import Model
from django.urls import reverse

from addcom.accounts import audit, notices
from addcom.accounts.models import AuditEntry
from addcom.accounts.sign_in import encryption
from addcom.core import clock, files, storage
from addcom.core.db import snapshot, writing
from addcom.core.errors import Invalid, Refusal, Unavailable
from addcom.core.models import StoredFile
from addcom.core.words import counted, listed
from addcom.ops import schema, verification
from addcom.ops.archive import FORMAT, KEYS_IN_USE, MANIFEST, SECRET_KEY, cipher, reading, tables

ATTEMPTS = 5
SHORTEST_PASSPHRASE = 12


@dataclass(frozen=True)
class Backup:
    path: Path  # Where it was written: beside an earlier backup, if it is not whole.
    missing: list[str]
    damaged: list[str]
    locked_out: list[str]  # Users whose second factor no key of this process opens.

    @property
    def faults(self) -> list[str]:
        sentences = []
        for state, paths in [("Missing from storage", self.missing), ("Damaged in storage", self.damaged)]:
            if paths:
                sentences.append(f"{state}, {counted(len(paths), 'file')}: {listed(paths, at_most=20)}.")
        if self.locked_out:
            sentences.append(
                f"The secret key in use does not open the second factor of "
                f"{listed(self.locked_out, at_most=5)}: load the site's ADDCOM_HOME and ADDCOM_SECRET_KEY."
            )
        return sentences


def _as_text(value: Any) -> str:
    return base64.b64encode(value).decode() if isinstance(value, bytes | memoryview) else str(value)


def _write_rows(member: IO[bytes], model: type[Model]) -> str:
    """Returns the SHA-256 of what was written."""
    names = [field.attname for field in model._meta.local_concrete_fields]
    heading = json.dumps(names).encode() + b"\n"
    member.write(heading)
    digest = hashlib.sha256(heading)
    for row in model._base_manager.order_by("pk").values_list(*names).iterator():
        line = json.dumps(row, default=_as_text).encode() + b"\n"
        member.write(line)
        digest.update(line)
    return digest.hexdigest()


def _write_file(archive: zipfile.ZipFile, path: str) -> bool:
    try:
        source = files.fetch(path)
    except FileNotFoundError:
        return False
    entry = zipfile.ZipInfo(f"files/{path}")  # Not compressed: most of these already are.
    with source, archive.open(entry, "w", force_zip64=True) as member:
        shutil.copyfileobj(source, member, 1 << 20)
    return True


def _write_zip(target: IO[bytes], with_every_key: bool) -> list[str]:
    """Rows first, as of one instant. Files never change, so they can follow. Returns the missing ones."""
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        with snapshot():
            manifest = {"format": FORMAT, "made": str(clock.now()), "migrations": sorted(schema.applied())}
            digests = {}
            for name, model in tables(apps):
                with archive.open(name, "w", force_zip64=True) as member:
                    digests[name] = _write_rows(member, model)
            paths = list(StoredFile.objects.order_by("-pk").values_list("path", flat=True))
        archive.writestr(MANIFEST, json.dumps({**manifest, "tables": digests}))
        home_key = settings.HOME / SECRET_KEY
        if home_key.exists():
            archive.writestr(SECRET_KEY, home_key.read_bytes())
        if with_every_key:
            archive.writestr(KEYS_IN_USE, json.dumps(encryption.keys_at_hand()))
        return [path for path in paths if not _write_file(archive, path)]


def _write(draft: Path, passphrase: str) -> list[str]:
    draft.touch(mode=0o600)
    with draft.open("wb") as target:
        if passphrase:
            encrypter = cipher.Encrypter(target, passphrase)
            missing = _write_zip(cast(IO[bytes], encrypter), with_every_key=True)
            encrypter.finish()
        else:
            missing = _write_zip(target, with_every_key=False)
        target.flush()
        os.fsync(target.fileno())
    return missing


def _write_consistently(draft: Path, passphrase: str) -> None:
    """An upload's file is discarded when it ends. If that overtakes the copy, start again."""
    for _ in range(ATTEMPTS):
        missing = _write(draft, passphrase)
        if all(StoredFile.objects.filter(path=path).exists() for path in missing):
            return
    raise Unavailable("uploads kept ending while it was being made")


def _holds_a_backup(path: Path) -> bool:
    return path.exists() and not (path.is_file() and path.stat().st_size == 0)


def _continues(earlier: zipfile.ZipFile) -> bool:
    """Whether this site's history holds all of that backup's, so that replacing it loses nothing."""
    last = None
    with suppress(*reading.DAMAGE):
        for entry in reading.rows(earlier, "accounts.auditentry"):
            if entry["action"] not in verification.BACKUP_ACTIONS:
                last = entry
    return last is None or AuditEntry.objects.filter(pk=last["id"], hash=last["hash"]).exists()


def _require_replaceable(path: Path, passphrase: str) -> None:
    try:
        with reading.opened(path, passphrase) as earlier:
            continues = _continues(earlier)
    except (reading.NotWhole, IsADirectoryError) as error:
        raise Invalid(f"{path} exists and is not an earlier backup. Give the name of a new file.") from error
    except Invalid as error:
        raise Invalid(f"{error} It was not replaced. To keep it, give the name of a new file.") from error
    if not continues:
        raise Invalid(
            f"{path} holds history that this site lacks: it is a backup of another site, or of this one "
            "before it was restored. It was not replaced. Check the settings, or give the name of a new file."
        )


def _make_checked(path: Path, passphrase: str) -> Backup:
    if passphrase and len(passphrase) < SHORTEST_PASSPHRASE:
        raise Invalid(f"A backup's passphrase needs at least {SHORTEST_PASSPHRASE} characters.")
    if _holds_a_backup(path):
        _require_replaceable(path, passphrase)
    storage_fault = verification.storage_fault()
    if storage_fault:
        raise Unavailable(f"No backup was written to {path}. {storage_fault}")
    try:
        with tempfile.TemporaryDirectory(prefix=f".{path.name}.", dir=path.parent) as folder:
            draft = Path(folder, "draft")
            _write_consistently(draft, passphrase)
            with reading.opened(draft, passphrase) as archive:
                contents = reading.check(draft, archive)
            locked_out = encryption.locked_out()
            if (contents.missing or contents.damaged or locked_out) and _holds_a_backup(path):
                path = path.with_stem(f"{path.stem}.incomplete")
            draft.replace(path)
            with suppress(OSError):  # Some network file systems cannot.
                storage.sync(path.parent)
    except reading.NotWhole as error:
        raise Unavailable(f"No backup was written to {path}: the disk did not keep it whole.") from error
    except (OSError, Unavailable) as error:
        raise Unavailable(f"No backup was written to {path}: {files.cause(error)}.") from error
    return Backup(path, contents.missing, contents.damaged, locked_out)


def _report_failure(path: Path, reason: str) -> None:
    """Nobody may read what a command run by cron prints."""
    with suppress(Refusal, Error), writing():
        text = f"Could not make a whole backup as {path.name}"
        audit.record(None, "site", "backup_failed", text, reason=reason, internal=True)
        key = f"backup:{clock.today()}"
        notices.notify(notices.administrators(), key, "A backup failed", reason, reverse("status"))


def back_up(path: Path, passphrase: str = "") -> Backup:
    """Only a backup that has been read back, and is whole, replaces another or counts as made."""
    verification.require_a_site()
    try:
        outcome = _make_checked(path, passphrase)
    except Refusal as refusal:
        _report_failure(path, str(refusal))
        raise
    if outcome.faults:
        _report_failure(path, " ".join(outcome.faults))
    else:
        audit.record(None, "site", "backup", f"Made the backup {path.name}", internal=True)
    return outcome
