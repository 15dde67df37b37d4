"""The `addcom` command: sets up the home on first use, then runs a management command."""

import atexit
import os
import shutil
import signal
import sys
import tempfile
from argparse import ArgumentParser
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
NEEDS_NO_DATABASE = {"help", "version", "check", "makemigrations", "migrate", "showmigrations"}
NEEDS_NO_DATABASE |= {"healthy", "restore", "dbshell", "sqlmigrate", "diffsettings", "sendtestemail"}
NEEDS_A_SITE = {"backup", "verify"}  # They would succeed on a new, empty one, and so mislead.
SETTINGS = "addcom.config.settings"
NO_SITE = (
    "There is no site in {place}, so nothing was done. Load the site's settings first: ADDCOM_HOME and, "
    "on PostgreSQL, DATABASE_URL. Cron does not load them by itself."
)
OWN_VARIABLES = ("ADDCOM_", "AWS_", "DATABASE_URL", "REDIS_URL", "EMAIL_URL")


def forget(*prefixes: str) -> None:
    for name in [name for name in os.environ if name.startswith(prefixes)]:
        del os.environ[name]


def run_tests(arguments: list[str]) -> None:
    if not (CHECKOUT / "tests").is_dir():
        sys.exit("The tests are not part of an installed package. Run ./run test in a checkout.")
    os.chdir(CHECKOUT)
    in_parallel = ["--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal"]  # A later -n0 wins.
    os.execv(sys.executable, [sys.executable, "-m", "pytest", *in_parallel, *arguments])


def enter_demo_home() -> None:
    """Before the settings are read, so that nothing real is within the demo's reach."""
    forget(*OWN_VARIABLES)
    home = tempfile.mkdtemp(prefix="addcom-demo-")
    os.environ.update(ADDCOM_HOME=home, ADDCOM_DEMO="1")
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)


def choose_settings(command: str) -> str:
    """`--settings` and `--pythonpath` pass through the environment to the processes that `serve` starts."""
    parser = ArgumentParser(prog="addcom", add_help=False, allow_abbrev=False)
    parser.add_argument("--settings")
    parser.add_argument("--pythonpath")
    given, _ = parser.parse_known_args(sys.argv[2:])
    if given.pythonpath:
        sys.path.insert(0, given.pythonpath)
        os.environ["PYTHONPATH"] = os.pathsep.join(
            filter(None, [given.pythonpath, os.environ.get("PYTHONPATH")])
        )
    if given.settings and command == "demo":
        sys.exit("The demo takes no --settings, so that nothing real is within its reach.")
    if given.settings:
        os.environ["ADDCOM_SETTINGS"] = given.settings
    chosen = os.environ.get("ADDCOM_SETTINGS")
    if not chosen:
        return f"{SETTINGS}.development" if command == "develop" else SETTINGS
    with suppress(ImportError):
        if find_spec(chosen):
            return chosen
    sys.exit(f"There is no settings module {chosen}. Name the folder that holds it with --pythonpath.")


def asks_for_help() -> bool:
    return "--help" in sys.argv or "-h" in sys.argv


def require_a_home() -> None:
    """Before the settings are read, since they make the home and its key."""
    home = Path(os.environ.get("ADDCOM_HOME") or "var").expanduser().resolve()
    is_elsewhere = os.environ.get("DATABASE_URL") or os.environ.get("ADDCOM_SETTINGS")
    if not is_elsewhere and not (home / "addcom.sqlite3").exists():
        sys.exit(NO_SITE.format(place=home))


def prepare_database(command: str, app: str) -> None:
    """With automatic migration off, Django's own commands, such as `shell`, take the database as it is."""
    from django.conf import settings

    from addcom.ops import schema

    if command in NEEDS_NO_DATABASE and command != "migrate":
        return
    applied = schema.applied()
    schema.refuse_newer(applied, "The database")
    if command in NEEDS_A_SITE and not applied:
        sys.exit(
            NO_SITE.format(
                place="the database at DATABASE_URL" if os.environ.get("DATABASE_URL") else settings.HOME
            )
        )
    if command == "migrate":
        schema.prepare_upgrade()
    elif settings.AUTO_MIGRATE:
        schema.migrate_if_needed()
    elif app.startswith("addcom."):
        schema.require_current()


def overview() -> str:
    """Addcom's own commands. Django's still run, and `help --commands` names them."""
    from django.core.management import get_commands, load_command_class

    own = {name: app for name, app in get_commands().items() if str(app).startswith("addcom.")}
    helps = {name: load_command_class(app, name).help for name, app in own.items()}
    helps["test"] = "Run the tests, in a checkout. Any arguments go to pytest."
    lines = [f"  {name:14}{text.split('. ')[0].rstrip('.')}" for name, text in sorted(helps.items())]
    return "\n".join(["Usage: addcom COMMAND [ARGUMENTS]", "", *lines, "", "For more: addcom COMMAND --help"])


def execute(command: str) -> None:
    import django
    from django.core.management import execute_from_command_line, get_commands

    django.setup()
    if command in get_commands() and not asks_for_help():
        prepare_database(command, get_commands()[command])
    if sys.argv[1:] in ([], ["help"], ["--help"], ["-h"]):
        print(overview())
    else:
        execute_from_command_line(["addcom", *sys.argv[1:]])
    sys.stdout.flush()


def explain(error: Exception) -> str:
    from django.core.exceptions import ImproperlyConfigured
    from django.db import Error

    from addcom.core.errors import Refusal
    from addcom.core.logs import redact

    cause = redact(" ".join(str(error).split()))
    if isinstance(error, Refusal | ImproperlyConfigured):
        return cause
    if isinstance(error, Error):
        where = "at DATABASE_URL" if os.environ.get("DATABASE_URL") else "in the home folder"
        return f"The database {where} cannot be used: {cause}"
    if isinstance(error, OSError):
        return f"{error.strerror}: {error.filename}" if error.filename else cause
    if isinstance(error, UnicodeError):
        return f"Some text is not valid UTF-8: {cause}"
    return f"Addcom failed unexpectedly ({type(error).__name__}: {cause}). Add --traceback to see where."


def main() -> None:
    command = sys.argv[1] if len(sys.argv) > 1 else "help"
    if command == "test":
        run_tests(sys.argv[2:])
    if command == "demo":
        enter_demo_home()
    forget("CELERY_")  # Celery would put these above the settings.
    try:
        os.environ.update(DJANGO_SETTINGS_MODULE=choose_settings(command), CELERY_SKIP_CHECKS="1")
        if command in NEEDS_A_SITE and not asks_for_help():
            require_a_home()
        execute(command)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(128 + signal.SIGPIPE)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except Exception as error:
        if "--traceback" in sys.argv:
            raise
        sys.exit(explain(error))


if __name__ == "__main__":
    main()
