"""The `addcom` command: sets up the home on first use, then runs a management command."""

import fcntl
import os
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
NEEDS_NO_DATABASE = {"help", "--help", "-h", "--version", "check", "makemigrations", "migrate", "demo"}


def run_tests(arguments: list[str]) -> None:
    if not (CHECKOUT / "tests").is_dir():
        sys.exit("The tests are not part of an installed package. Run ./run test in a checkout.")
    os.chdir(CHECKOUT)
    os.execv(sys.executable, [sys.executable, "-m", "pytest", *arguments])


def migrate_if_needed() -> None:
    from django.conf import settings
    from django.core.management import call_command
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    with (settings.HOME / "migrate.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", verbosity=0, interactive=False)


def main() -> None:
    command = sys.argv[1] if len(sys.argv) > 1 else "help"
    if command == "test":
        run_tests(sys.argv[2:])
    os.environ["DJANGO_SETTINGS_MODULE"] = "addcom.config.settings"

    import django
    from django.core.management import execute_from_command_line

    django.setup()
    if command not in NEEDS_NO_DATABASE:
        migrate_if_needed()
    execute_from_command_line(["addcom", *sys.argv[1:]])
