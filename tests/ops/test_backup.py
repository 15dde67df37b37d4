import json
import stat
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.accounts.helpers import KEY

ROWS = """
import json
from django.apps import apps
from django.core import serializers
for model in apps.get_models():
    if model._meta.label not in ("accounts.AuditEntry", "core.Job"):
        rows = serializers.serialize("python", model._base_manager.order_by("pk"))
        for row in rows:
            for field in model._meta.many_to_many:  # These are sets: a database lists them in any order.
                row["fields"][field.name].sort()
        print(model._meta.label, json.dumps(rows, default=str, sort_keys=True))
"""


def refusal(done):
    assert done.returncode == 1 and "unexpectedly" not in done.stderr
    return done.stderr


def test_a_backup_made_in_use_restores_a_working_site(live_market, site, other_site):
    site.serve()
    claim = live_market.submit(live_market.file())
    backup, finished = site.folder / "backup.zip", threading.Event()

    def keep_uploading():
        while not finished.wait(0.05):
            assert live_market.upload(claim, content=str(site.now()).encode()).ok

    with ThreadPoolExecutor() as pool:
        user = pool.submit(keep_uploading)
        before = site.count("claims_document")
        made = site.attempt("backup", backup)
        finished.set()
        user.result()
    assert made.returncode == 0, made.stderr
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600

    assert "already has data" in refusal(site.attempt("restore", backup))
    other_site.travel("2026-06-02 09:00")
    other_site.run("restore", backup)
    other_site.run("verify")
    assert before < other_site.count("claims_document") <= site.count("claims_document")
    assert (other_site.home / "secret_key").read_text() == (site.home / "secret_key").read_text()
    other_site.serve_web()
    live_market.site = other_site
    live_market.approve(claim)
    other_site.run("verify")


@pytest.mark.parametrize("move", [False, pytest.param(True, marks=pytest.mark.postgresql)])
def test_every_row_comes_back_the_same_even_on_the_other_database(site, other_site, move):
    if move:
        site.use_sqlite()
    site.travel("2026-07-01 09:00")
    site.seed_demo()
    site.run("backup", site.folder / "backup.zip")
    other_site.run("sweep")  # A home that is set up, but has no data, is still empty.
    other_site.run("restore", site.folder / "backup.zip")
    assert other_site.python(ROWS).splitlines() == site.python(ROWS).splitlines()
    other_site.run("verify")


def rewritten(source, target, changes):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(name, changes.get(name, lambda content: content)(old.read(name)))
    return target


def with_migrations(change):
    def edit(content):
        manifest = json.loads(content)
        return json.dumps({**manifest, "migrations": change(manifest["migrations"])})

    return {"manifest.json": edit}


def test_wrong_files_are_refused_and_an_earlier_versions_backup_is_not(site, other_site):
    site.run("adduser", "ana", "--role", "admin")
    good, wrong = site.folder / "backup.zip", site.folder / "wrong.zip"
    site.run("backup", good)
    wrong.write_bytes(good.read_bytes()[:-100])
    assert "is not an earlier backup" in refusal(site.attempt("backup", wrong))
    assert "No such file or directory" in refusal(site.attempt("backup", site.folder / "no" / "b.zip"))
    assert "not a whole Addcom backup" in refusal(other_site.attempt("restore", wrong))
    assert "No such file or directory" in refusal(other_site.attempt("restore", "absent.zip"))
    rewritten(good, wrong, with_migrations(lambda applied: [*applied, ["core", "9999_later"]]))
    assert "later version" in refusal(other_site.attempt("restore", wrong))

    earlier = with_migrations(lambda applied: [pair for pair in applied if pair[0] != "ops"])
    other_site.run("restore", rewritten(good, wrong, earlier))
    other_site.run("token", "ana")
    other_site.run("verify")  # Finds the audit trail's guard, which that version lacked.


def test_a_file_that_is_already_missing_is_named_and_the_rest_is_kept(site, other_site):
    store = "from addcom.core import files; print(files.write('documents', b'x').record().path)"
    path, kept = site.python(store), site.python(store)
    (site.home / "files" / path).unlink()
    assert path in refusal(site.attempt("backup", site.folder / "backup.zip"))
    other_site.run("restore", site.folder / "backup.zip")
    assert f"{path} is missing" in refusal(other_site.attempt("verify"))
    assert (other_site.home / "files" / kept).read_bytes() == b"x"


@pytest.mark.parametrize("command", [["backup", "backup.zip"], ["verify"]], ids=["backup", "verify"])
def test_without_its_settings_no_site_is_made_up(site, command):
    site.use_sqlite()
    del site.env["ADDCOM_HOME"]
    assert "Cron does not load them" in refusal(site.attempt(*command))
    assert not (site.folder / "backup.zip").exists() and not (site.folder / "var").exists()


GIVE_SECOND_FACTOR = f"""
from allauth.mfa.totp.internal.auth import TOTP
from addcom.accounts.users import add_user
TOTP.activate(add_user("ana", "admin"), "{KEY}")
"""
READ_SECOND_FACTOR = """
from allauth.mfa.adapter import get_adapter
from allauth.mfa.models import Authenticator
print(get_adapter().decrypt(Authenticator.objects.get().data["secret"]))
"""


def test_an_encrypted_backup_brings_second_factors_to_a_site_with_another_key(site, other_site):
    site.env.update(ADDCOM_SECRET_KEY="first " * 10, ADDCOM_BACKUP_PASSPHRASE="a made-up passphrase")
    other_site.env["ADDCOM_SECRET_KEY"] = "second " * 10
    site.python(GIVE_SECOND_FACTOR)
    site.run("backup", site.folder / "backup")
    (other_site.folder / "passphrase").write_text("a made-up passphrase\n")
    other_site.run("restore", site.folder / "backup", "--passphrase-file", "passphrase")
    assert other_site.python(READ_SECOND_FACTOR) == KEY


def test_a_plain_backup_holds_no_key_from_the_environment_and_restore_asks_for_it(site, other_site):
    site.env["ADDCOM_SECRET_KEY"] = "first " * 10
    site.python(GIVE_SECOND_FACTOR)
    site.run("backup", site.folder / "backup.zip")
    restored = other_site.attempt("restore", site.folder / "backup.zip")
    assert "The second factor of ana cannot be opened yet" in restored.stderr
    other_site.env["ADDCOM_SECRET_KEY"] = "first " * 10
    assert other_site.python(READ_SECOND_FACTOR) == KEY
