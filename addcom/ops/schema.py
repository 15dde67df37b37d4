"""Bringing the database up to date before a command runs."""

from pathlib import Path

from django.apps import apps
from django.core.management import call_command
from django.db import connection

from addcom.core.db import lock
from addcom.core.errors import Refusal

Migrations = set[tuple[str, str]]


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


def migrate_if_needed() -> None:
    """Whatever ADDCOM_AUTO_MIGRATE says. Of several that start at once, one migrates and the rest wait."""
    if not _missing():
        return
    with lock("migrate"):
        if _missing():
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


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
