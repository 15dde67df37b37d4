"""Restoring a backup, of this version or an earlier one, into an empty home."""

import json
import shutil
import tempfile
import zipfile
import zlib
from itertools import islice
from pathlib import Path
from typing import IO, Any

from django.apps import apps
from django.apps.registry import Apps
from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.core.management.color import no_style
from django.db import connection, connections, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Model

from addcom.accounts import audit
from addcom.accounts.models import AuditEntry, User
from addcom.core import files
from addcom.core.db import lock
from addcom.core.errors import Invalid, Refusal, Unavailable
from addcom.core.models import StoredFile
from addcom.ops import audit_hashes, schema
from addcom.ops.archive import FORMAT, MANIFEST, SECRET_KEY, tables

BATCH = 2000


def _refuse_data() -> None:
    present = connection.introspection.table_names()
    models: list[type[Model]] = [User, AuditEntry, StoredFile]
    if any(model._meta.db_table in present and model._base_manager.exists() for model in models):
        raise Refusal(
            "This home already has data, and nothing was changed. "
            "Restore into an empty ADDCOM_HOME and, on PostgreSQL, an empty database."
        )


def _checked_manifest(archive: zipfile.ZipFile) -> dict[str, Any]:
    manifest = json.loads(archive.read(MANIFEST))
    if manifest["format"] != FORMAT:
        raise Refusal("The backup comes from a later version of Addcom. Upgrade first.")
    manifest["migrations"] = {(app, name) for app, name in manifest["migrations"]}
    schema.refuse_newer(manifest["migrations"], "The backup")
    if damaged := archive.testzip():
        raise zipfile.BadZipFile(f"{damaged} is damaged")
    return manifest


def _restore_files(archive: zipfile.ZipFile) -> None:
    for name in archive.namelist():
        if name.startswith("files/"):
            path = name.removeprefix("files/")
            try:
                with archive.open(name) as member, tempfile.SpooledTemporaryFile(8 << 20) as copy:
                    shutil.copyfileobj(member, copy)
                    if not default_storage.exists(path) or default_storage.size(path) != copy.tell():
                        default_storage.delete(path)  # What an interrupted restore left of it.
                        default_storage.save(path, File(copy))
            except Exception as error:  # Each kind of storage has errors of its own.
                raise Unavailable(f"{path} could not be stored: {files.cause(error)}.") from error


def _rebuild_schema(migrations: schema.Migrations) -> Apps:
    """Empty tables as they were when the backup was made, and the models of that time."""
    own = {model._meta.db_table for model in apps.get_models(include_auto_created=True)}
    with connection.schema_editor() as editor:
        for table in {*own, "django_migrations"} & set(connection.introspection.table_names()):
            editor.execute(editor.sql_delete_table % {"table": editor.quote_name(table)})
    executor = MigrationExecutor(connection)
    whole_plan = executor.migration_plan(executor.loader.graph.leaf_nodes())
    return executor.migrate(
        None, [step for step in whole_plan if (step[0].app_label, step[0].name) in migrations]
    ).apps


def _insert_rows(member: IO[bytes], model: type[Model]) -> None:
    if model._base_manager.exists():  # Rows that a migration put there.
        model._base_manager.all().delete()
    by_name = {field.attname: field for field in model._meta.local_concrete_fields}
    fields = [by_name[name] for name in json.loads(next(member))]
    quote, database = connection.ops.quote_name, connections["default"]
    columns = ", ".join(quote(str(field.column)) for field in fields)
    insert = (
        f"INSERT INTO {quote(model._meta.db_table)} ({columns}) VALUES ({', '.join(['%s'] * len(fields))})"
    )
    with connection.cursor() as cursor:
        while lines := list(islice(member, BATCH)):
            rows = [zip(fields, json.loads(line), strict=True) for line in lines]
            cursor.executemany(
                insert, [[f.get_db_prep_save(f.to_python(v), database) for f, v in row] for row in rows]
            )


@transaction.atomic
def _restore_rows(archive: zipfile.ZipFile, registry: Apps) -> None:
    for name, model in tables(registry):
        with archive.open(name) as member:
            _insert_rows(member, model)
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), [m for _, m in tables(registry)]):
            cursor.execute(statement)


def restore(path: Path) -> str:
    """Returns when the backup was made. The rows go in last and together, so a failure can be retried."""
    with lock("migrate"):
        _refuse_data()
        try:
            archive = zipfile.ZipFile(path)
            manifest = _checked_manifest(archive)
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
            raise Invalid(f"{path} is not a whole Addcom backup ({error}). Nothing was restored.") from error
        with archive:
            _restore_files(archive)
            if SECRET_KEY in archive.namelist():
                (settings.HOME / SECRET_KEY).touch(mode=0o600)
                (settings.HOME / SECRET_KEY).write_bytes(archive.read(SECRET_KEY))
            _restore_rows(archive, _rebuild_schema(manifest["migrations"]))
    schema.migrate_if_needed()
    audit_hashes.path().unlink(missing_ok=True)
    audit.record(None, "site", "restore", f"Restored the backup {path.name}", internal=True)
    return manifest["made"][:16]
