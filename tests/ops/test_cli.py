import subprocess

import pytest

from tests.support.processes import free_port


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
