"""Restoring a backup, of this version or an earlier one: whole into an empty home, or only its files."""

import json
import os
import shutil
import tempfile
import zipfile
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, Any

from django.apps import apps
from django.apps.registry import Apps
from django.conf import settings
from django.core.files import File
from django.core.files.storage import FileSystemStorage, default_storage
from django.core.management.color import no_style
from django.db import connection, connections, transaction
from django.db.migrations.loader import MigrationLoader
from django.db.models import Model

from addcom.accounts import audit
from addcom.accounts.models import AuditEntry, User
from addcom.accounts.sign_in import encryption
from addcom.core import files
from addcom.core.db import lock
from addcom.core.errors import Refusal, Unavailable
from addcom.core.models import StoredFile
from addcom.core.words import counted
from addcom.ops import audit_hashes, schema, verification
from addcom.ops.archive import KEYS_IN_USE, SECRET_KEY, reading, tables

BATCH = 2000


@dataclass(frozen=True)
class Restored:
    made: str
    stored: list[str]  # The files that storage lacked or had wrong, and now has right.
    missing: list[str]  # These and the damaged ones are right neither in the backup nor in storage.
    damaged: list[str]


def _refuse_data() -> None:
    present = connection.introspection.table_names()
    models: list[type[Model]] = [User, AuditEntry, StoredFile]
    if any(model._meta.db_table in present and model._base_manager.exists() for model in models):
        raise Refusal(
            "This home already has data, and nothing was changed. "
            "Restore into an empty ADDCOM_HOME and, on PostgreSQL, an empty database. "
            "To put back only files that are missing or damaged, add --files-only."
        )


def _store(archive: zipfile.ZipFile, path: str) -> None:
    with archive.open(f"files/{path}") as member, tempfile.SpooledTemporaryFile(8 << 20) as copy:
        shutil.copyfileobj(member, copy)
        default_storage.delete(path)
        default_storage.save(path, File(copy))


def _restore_files(archive: zipfile.ZipFile, contents: reading.Contents, digests: dict[str, str]) -> Restored:
    """Bring storage to these digests, as far as the backup can. A good file is never written over."""
    outcome = Restored(contents.made, stored=[], missing=[], damaged=[])
    if not isinstance(default_storage, FileSystemStorage) and (fault := files.storage_fault()):
        raise Unavailable(f"Nothing was restored. {fault}")
    lacking, spoiled = set(contents.missing), set(contents.damaged)
    for path, digest in digests.items():
        try:
            present = verification.digest_in_storage(path)
            if present == digest:
                continue
            if path in lacking or contents.digests.get(path) != digest:
                (outcome.damaged if present else outcome.missing).append(path)
            elif path in spoiled:
                if not present:  # A damaged copy may be all that is left of it.
                    _store(archive, path)
                outcome.damaged.append(path)
            else:
                _store(archive, path)
                outcome.stored.append(path)
        except Exception as error:  # Each kind of storage has errors of its own.
            raise Unavailable(f"{path} could not be stored: {files.cause(error)}.") from error
    return outcome


def _restore_secret_key(archive: zipfile.ZipFile) -> None:
    if SECRET_KEY not in archive.namelist():
        return
    path = settings.HOME / SECRET_KEY
    path.touch(mode=0o600)
    path.write_bytes(archive.read(SECRET_KEY))
    if not os.environ.get("ADDCOM_SECRET_KEY"):  # This process began with the key that it has just replaced.
        settings.SECRET_KEY = path.read_text().strip()


def _tables_of(registry: Apps) -> set[str]:
    return {model._meta.db_table for model in registry.get_models(include_auto_created=True)}


def _rebuild_schema(migrations: schema.Migrations) -> Apps:
    """Empty tables as they were when the backup was made, and the models of that time."""
    loader = MigrationLoader(None)
    nodes = {node for node in migrations if node in loader.graph.nodes}
    then = loader.project_state(sorted(nodes)).apps
    own = {"django_migrations", *_tables_of(apps), *_tables_of(then)}  # An earlier try may have made either.
    with connection.schema_editor() as editor:
        for table in own.intersection(connection.introspection.table_names()):
            editor.execute(editor.sql_delete_table % {"table": editor.quote_name(table)})
    schema.create(then, nodes)
    return then


def _insert_rows(member: IO[bytes], model: type[Model]) -> None:
    by_name = {field.attname: field for field in model._meta.local_concrete_fields}
    fields = [by_name[name] for name in json.loads(next(member))]
    quote, database = connection.ops.quote_name, connections["default"]
    columns = ", ".join(quote(str(field.column)) for field in fields)
    insert = (
        f"INSERT INTO {quote(model._meta.db_table)} ({columns}) VALUES ({', '.join(['%s'] * len(fields))})"
    )

    def prepared(line: bytes) -> list[Any]:
        cells = zip(fields, json.loads(line), strict=True)
        return [field.get_db_prep_save(field.to_python(value), database) for field, value in cells]

    with connection.cursor() as cursor:
        while lines := list(islice(member, BATCH)):
            cursor.executemany(insert, [prepared(line) for line in lines])


@transaction.atomic
def _restore_rows(archive: zipfile.ZipFile, registry: Apps) -> None:
    for name, model in tables(registry):
        with archive.open(name) as member:
            _insert_rows(member, model)
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), [m for _, m in tables(registry)]):
            cursor.execute(statement)


def restore_site(path: Path, passphrase: str = "") -> Restored:
    """The rows go in last and together, so a failure can be retried."""
    with lock("migrate"):
        _refuse_data()
        with reading.opened(path, passphrase) as archive:
            contents = reading.check(path, archive)
            outcome = _restore_files(archive, contents, contents.digests)
            _restore_secret_key(archive)
            keys = json.loads(archive.read(KEYS_IN_USE)) if KEYS_IN_USE in archive.namelist() else []
            _restore_rows(archive, _rebuild_schema(contents.migrations))
    audit_hashes.path().unlink(missing_ok=True)
    schema.migrate_if_needed(is_restored=True)
    encryption.reencrypt(keys)
    audit.record(None, "site", "restore", f"Restored the backup {path.name}", internal=True)
    return outcome


def mend_files(path: Path, passphrase: str = "") -> Restored:
    """Put back this site's files that are missing or damaged. No row changes, and the site may be in use."""
    verification.require_a_site()
    with reading.opened(path, passphrase) as archive:
        contents = reading.check(path, archive)
        outcome = _restore_files(archive, contents, dict(StoredFile.objects.values_list("path", "sha256")))
    if outcome.stored:
        text = f"Put back {counted(len(outcome.stored), 'file')} from the backup {path.name}"
        audit.record(None, "site", "mend_files", text, data={"files": outcome.stored[:100]}, internal=True)
    return outcome
