"""Making a backup while the site is in use."""

import base64
import json
import os
import shutil
import tempfile
import zipfile
from pathlib import Path
from typing import IO, Any

from django.apps import apps
from django.conf import settings
from django.core.files.storage import default_storage
from django.db.models import Model

from addcom.accounts import audit
from addcom.core import clock, files
from addcom.core.db import snapshot
from addcom.core.errors import Invalid, Unavailable
from addcom.core.models import StoredFile
from addcom.ops import schema
from addcom.ops.archive import FORMAT, MANIFEST, SECRET_KEY, tables

ATTEMPTS = 5


def _as_text(value: Any) -> str:
    return base64.b64encode(value).decode() if isinstance(value, bytes | memoryview) else str(value)


def _write_rows(member: IO[bytes], model: type[Model]) -> None:
    names = [field.attname for field in model._meta.local_concrete_fields]
    member.write(json.dumps(names).encode() + b"\n")
    for row in model._base_manager.order_by("pk").values_list(*names).iterator():
        member.write(json.dumps(row, default=_as_text).encode() + b"\n")


def _write_file(archive: zipfile.ZipFile, path: str) -> bool:
    try:
        source = default_storage.open(path, "rb")
    except FileNotFoundError:
        return False
    entry = zipfile.ZipInfo(f"files/{path}")  # Not compressed: most of these already are.
    with source, archive.open(entry, "w", force_zip64=True) as member:
        shutil.copyfileobj(source, member, 1 << 20)
    return True


def _write(target: IO[bytes]) -> list[str]:
    """Rows first, as of one instant. Files never change, so they can follow. Returns the missing ones."""
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        with snapshot():
            manifest = {"format": FORMAT, "made": str(clock.now()), "migrations": sorted(schema.applied())}
            for name, model in tables(apps):
                with archive.open(name, "w", force_zip64=True) as member:
                    _write_rows(member, model)
            paths = list(StoredFile.objects.order_by("-pk").values_list("path", flat=True))
        archive.writestr(MANIFEST, json.dumps(manifest))
        if (key := settings.HOME / SECRET_KEY).exists():
            archive.writestr(SECRET_KEY, key.read_bytes())
        return [path for path in paths if not _write_file(archive, path)]


def _write_consistently(target: IO[bytes]) -> list[str]:
    """An upload's file is discarded when it ends. If that overtakes the copy, start again."""
    for _ in range(ATTEMPTS):
        target.seek(0)
        target.truncate()
        missing = _write(target)
        if all(StoredFile.objects.filter(path=path).exists() for path in missing):
            return missing
    raise Unavailable("uploads kept ending while it was being made")


def _replaceable(path: Path) -> bool:
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return path.is_file() and path.stat().st_size == 0
    with zipfile.ZipFile(path) as earlier:
        return MANIFEST in earlier.namelist()


def make(path: Path) -> list[str]:
    """The file appears whole or not at all. Returns the stored files that were already missing."""
    if path.exists() and not _replaceable(path):
        raise Invalid(f"{path} exists and is not an earlier backup. Give the name of a new file.")
    try:
        with tempfile.TemporaryDirectory(prefix=f".{path.name}.", dir=path.parent) as folder:
            draft = Path(folder, "draft")
            draft.touch(mode=0o600)
            with draft.open("wb") as target:
                missing = _write_consistently(target)
                target.flush()
                os.fsync(target.fileno())
            draft.replace(path)
    except Exception as error:  # Each kind of storage has errors of its own.
        raise Unavailable(f"No backup was written to {path}: {files.cause(error)}.") from error
    audit.record(None, "site", "backup", f"Made the backup {path.name}", internal=True)
    return missing
