import subprocess

import pytest

from tests.support.processes import eventually, free_port, listening


def refusal(done):
    assert done.returncode != 0 and done.stdout == ""
    assert "Traceback" not in done.stderr and "unexpectedly" not in done.stderr
    return done.stderr


@pytest.mark.parametrize(
    ("variable", "value", "cause"),
    [
        ("ADDCOM_HOME", "{folder}/a-file/home", "cannot be written (Not a directory)"),
        ("DATABASE_URL", "postgres://addcom:made-up@127.0.0.1:{port}/x", "database at DATABASE_URL"),
        ("DATABASE_URL", "mysql://addcom:made-up@127.0.0.1/x", "must be a URL that starts with postgres://"),
        ("REDIS_URL", "redis://:made-up/x@127.0.0.1", "percent-encoded"),
        ("ADDCOM_URL", "claims.example.com", "ADDCOM_URL must be a URL that starts with https://"),
        ("ADDCOM_AUTO_MIGRATE", "of", "ADDCOM_AUTO_MIGRATE must be true or false"),
        ("ADDCOM_STAMPING_PROXIES", "nginx", "ADDCOM_STAMPING_PROXIES must list addresses"),
        ("ADDCOM_JOB_PROCESSES", "many", "ADDCOM_JOB_PROCESSES must be a whole number"),
    ],
)
def test_a_wrong_setting_is_named(site, variable, value, cause):
    (site.folder / "a-file").touch()
    value = value.format(folder=site.folder, port=free_port())
    message = refusal(site.attempt("token", "ana", **{variable: value}))
    assert cause in message and "made-up" not in message


def test_a_damaged_database_is_named(site):
    site.home.mkdir()
    (site.home / "addcom.sqlite3").write_text("not a database " * 100)
    assert "file is not a database" in refusal(site.attempt("token", "ana", DATABASE_URL=""))


def test_first_use_by_several_at_once_then_bad_input(site):
    names = ["ana", "ben", "carl"]
    adding = [site.start("adduser", name, "--role", "staff") for name in names]
    assert [process.wait(300) for process in adding] == [0, 0, 0]

    assert "no active user named dina" in refusal(site.attempt("token", "dina"))
    assert "UTF-8" in refusal(site.attempt("token", "\udcff"))
    assert "is no port" in refusal(site.attempt("serve", "--port", "70000"))
    assert "Did you mean token" in refusal(site.attempt("tokn"))

    unread = site.start("token", "ana", stdout=subprocess.PIPE)
    unread.stdout.close()
    assert (unread.wait(300), unread.output.read_text()) == (141, "")


def test_help_lists_addcoms_own_commands(site):
    named = {line.split()[0] for line in site.run().splitlines() if line.startswith("  ")}
    assert {"demo", "serve", "test", "ingest", "bill", "verify", "backup", "restore"} <= named
    assert not {"flush", "runserver", "createsuperuser"} & named


def test_with_automatic_migration_off_a_rollback_stays(site):
    sessions = "django_migrations WHERE app = 'sessions'"
    site.python("pass")
    site.env["ADDCOM_AUTO_MIGRATE"] = "false"
    site.run("migrate", "sessions", "zero")

    assert site.python("print('runs')") == "runs"
    assert "run: addcom migrate" in refusal(site.attempt("adduser", "ana", "--role", "staff"))
    assert site.count(sessions) == 0
    site.run("migrate")
    site.run("adduser", "ana", "--role", "staff")
    assert site.count(sessions) == 1


def test_a_home_that_is_newer_than_the_code_is_refused(site):
    site.python(
        "from django.db import connection; from django.db.migrations.recorder import MigrationRecorder;"
        "MigrationRecorder(connection).record_applied('claims', '9999_later')"
    )
    for automatic in ("true", "false"):
        for command in ("sweep", "migrate"):
            assert "a later version" in refusal(site.attempt(command, ADDCOM_AUTO_MIGRATE=automatic))


def test_settings_of_ones_own_reach_the_processes_that_serve_starts(site):
    (site.folder / "mine.py").write_text("from addcom.config.settings import *\nMETRICS_TOKEN = 'made-up'\n")
    assert "no settings module mine" in refusal(site.attempt("check", "--settings=mine.absent"))
    assert "takes no --settings" in refusal(site.attempt("demo", "--settings", "mine"))

    site.serve("serve", "--settings", "mine", "--pythonpath", site.folder)

    assert site.get("/metrics", headers={"Authorization": "Bearer made-up"}).status_code == 200


def test_develop_shows_debug_pages_runs_jobs_and_reloads(site):
    own, port = site.folder / "mine.py", free_port()
    own.write_text("from addcom.config.settings.development import *\n")
    site.url = f"http://127.0.0.1:{port}"
    develop = site.start("develop", "--port", port, "--settings", "mine", "--pythonpath", site.folder)
    eventually(lambda: listening(port))

    assert "DEBUG = True" in site.get("/no-such-page").text
    assert site.get("/static/css/base.css").status_code == 200
    eventually(lambda: site.count("core_job WHERE kind = 'sweep' AND state = 'done'"))

    def has_reloaded():
        own.touch()
        return "changed, reloading" in develop.output.read_text()

    eventually(has_reloaded)
