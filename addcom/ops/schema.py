"""Bringing the database up to date before a command runs."""

import sqlite3
import time
from contextlib import closing
from datetime import datetime
from pathlib import Path

from django.apps import apps
from django.apps.registry import Apps
from django.conf import settings
from django.core.management import call_command
from django.core.management.sql import emit_post_migrate_signal
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder

from addcom.core import outages
from addcom.core.db import lock
from addcom.core.errors import Refusal
from addcom.core.models import Option
from addcom.ops import audit_guard

Migrations = set[tuple[str, str]]
SILENT_SECONDS = 25  # A process that is running shows life more often than this.


def known() -> Migrations:
    """By their file names: importing the migrations would cost every command a noticeable time."""
    return {
        (app.label, path.stem)
        for app in apps.get_app_configs()
        for path in Path(app.path, "migrations").glob("[0-9]*.py")
    }


def applied() -> Migrations:
    if "django_migrations" not in connection.introspection.table_names():
        return set()
    with connection.cursor() as cursor:
        cursor.execute("SELECT app, name FROM django_migrations")
        return set(cursor.fetchall())


def refuse_newer(migrations: Migrations, what: str) -> None:
    own = {app.label for app in apps.get_app_configs() if app.name.startswith("addcom.")}
    if unknown := sorted(".".join(pair) for pair in migrations - known() if pair[0] in own):
        raise Refusal(f"{what} comes from a later version of Addcom (it has {unknown[0]}). Upgrade first.")


def migrate_if_needed(*, is_restored: bool = False) -> None:
    """Create or migrate the database. Of several that start at once, one does it and the rest wait."""
    if not _missing():
        return
    with lock("migrate"):
        if not applied():
            create()
            emit_post_migrate_signal(verbosity=0, interactive=False, db=connection.alias)
        elif _missing():
            if not is_restored:
                prepare_upgrade()
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


def prepare_upgrade() -> None:
    """Refuse to migrate under an older Addcom that is running, and keep a copy of a SQLite database."""
    if not applied() or not _missing():
        return
    signs = _signs_of_life()
    while any(abs(time.time() - sign) < SILENT_SECONDS for sign in signs):
        time.sleep(0.5)
        if not _signs_of_life() <= signs:
            raise Refusal(
                "An older Addcom is running on this site, so the database was not migrated. "
                "Stop its web server, worker and beat on every host, and try again."
            )
    if connection.vendor == "sqlite":
        path = settings.HOME / f"before-upgrade-{len(applied())}.sqlite3"
        with closing(sqlite3.connect(path)) as copy:
            connection.connection.backup(copy)


def _signs_of_life() -> set[float]:
    """Collect the times that a web server, worker or beat keeps renewing, in this or an earlier version."""
    signs = {path.stat().st_mtime for path in settings.RUN.glob("*@*")}
    has_options = Option._meta.db_table in connection.introspection.table_names()
    if has_options and (serving_at := Option.get(outages.SERVING_AT)):
        signs.add(datetime.fromisoformat(serving_at).timestamp())
    return signs


def create(registry: Apps = apps, migrations: Migrations | None = None) -> None:
    """Set an empty database up straight from the models, in one transaction: a tenth of migrating's time.

    So a migration's own Python or SQL may only convert rows. What else it does must be added to `complete`.
    A restore gives the models and the migrations of its backup's time.
    """
    MigrationRecorder(connection).ensure_schema()
    with connection.schema_editor() as editor:
        for model in registry.get_models():
            if model._meta.can_migrate(connection):
                editor.create_model(model)
        complete(migrations)


def complete(migrations: Migrations | None = None) -> None:
    """Add to tables made from the models what the migrations would have, and record those as applied."""
    done = sorted(migrations or known())
    if ("ops", "0001_audit_guard") in done:
        audit_guard.install(connection)
    recorder = MigrationRecorder(connection)
    recorder.ensure_schema()
    recorder.migration_qs.bulk_create(recorder.Migration(app=app, name=name) for app, name in done)


def _missing() -> Migrations:
    done = applied()
    refuse_newer(done, "The database")
    return known() - done


def require_current() -> None:
    if missing := _missing():
        raise Refusal(
            f"The database lacks the migration {'.'.join(min(missing))}, and ADDCOM_AUTO_MIGRATE is off. "
            "Make a backup with the version that last used it, then run: addcom migrate"
        )
