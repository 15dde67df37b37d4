"""What `backup` refuses to count as made, what it never replaces, and how files are mended."""

import io
import random
import shutil
import zipfile
from pathlib import Path

import pytest
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command

from addcom.accounts import audit
from addcom.accounts.models import AuditEntry
from addcom.core import files
from addcom.core.errors import Invalid
from addcom.ops.archive import backup, cipher, reading
from tests.accounts.helpers import give_second_factor
from tests.support.audit import audit_guard_lifted

PASSPHRASE = "a made-up passphrase"


@pytest.fixture(autouse=True)
def quick_key(monkeypatch):
    """scrypt is slow on purpose."""
    scrypt = cipher.Scrypt
    monkeypatch.setattr(cipher, "Scrypt", lambda salt, **costs: scrypt(salt, **{**costs, "n": 2}))


@pytest.fixture
def invoice(admin):
    return files.write("documents", b"Fuel: 1,000.00").record()


@pytest.fixture
def earlier(invoice, tmp_path):
    call_command("backup", tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


def spoil(stored):
    Path(default_storage.path(stored.path)).write_bytes(b"Fuel: 9,000.00")


def lose(stored):
    default_storage.delete(stored.path)


def backups_recorded():
    return AuditEntry.objects.filter(action="backup").count()


def test_a_whole_backup_replaces_the_earlier_one(earlier):
    later = files.write("documents", b"Later").record()
    call_command("backup", earlier)
    assert zipfile.ZipFile(earlier).read(f"files/{later.path}") == b"Later"
    assert backups_recorded() == 2


@pytest.mark.parametrize(("harm", "word"), [(spoil, "Damaged"), (lose, "Missing")])
def test_a_bad_file_is_named_and_the_earlier_backup_stays(earlier, invoice, admin, harm, word):
    before = earlier.read_bytes()
    harm(invoice)
    with pytest.raises(CommandError, match=f"{word} .* 1 file: {invoice.path}"):
        call_command("backup", earlier)
    assert earlier.read_bytes() == before
    assert earlier.with_name("backup.incomplete.zip").exists()
    assert backups_recorded() == 1
    assert admin.notices.get().title == "A backup failed"


def test_without_the_folder_of_files_nothing_is_written(invoice, tmp_path):
    shutil.rmtree(default_storage.path(""))
    with pytest.raises(CommandError, match="The folder of files, .*, does not exist"):
        call_command("backup", tmp_path / "backup.zip")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("command", [["backup", "backup.zip"], ["verify"]], ids=["backup", "verify"])
def test_an_empty_site_is_refused_even_if_it_was_backed_up_before(db, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    audit.record(None, "site", "backup", "Made the backup of an empty site")
    with pytest.raises(CommandError, match="is empty"):
        call_command(*command)
    assert list(tmp_path.iterdir()) == []


def test_another_sites_backup_is_not_replaced(transactional_db, earlier):
    with audit_guard_lifted():
        AuditEntry.objects.all().delete()
    with pytest.raises(CommandError, match="history that this site lacks"):
        call_command("backup", earlier)


def test_what_the_disk_spoiled_replaces_nothing(earlier, monkeypatch):
    before, write = earlier.read_bytes(), backup._write_consistently

    def write_badly(draft, passphrase):
        write(draft, passphrase)
        draft.write_bytes(draft.read_bytes().replace(b"1,000.00", b"9,000.00"))

    monkeypatch.setattr(backup, "_write_consistently", write_badly)
    with pytest.raises(CommandError, match="No backup was written"):
        call_command("backup", earlier)
    assert earlier.read_bytes() == before


def test_a_backup_under_the_wrong_secret_key_is_not_whole(earlier, admin, settings):
    settings.SECRET_KEY = "the site's key " * 5
    give_second_factor(admin)
    settings.SECRET_KEY = "a key that cron made up " * 3
    with pytest.raises(CommandError, match="does not open the second factor of admin"):
        call_command("backup", earlier)


def test_a_changed_table_is_found(earlier, tmp_path):
    changed = tmp_path / "changed.zip"
    with zipfile.ZipFile(earlier) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"admin@example.com", b"other@example.com"))
    with pytest.raises(CommandError, match="is missing or changed"):
        call_command("restore", changed, "--files-only")


@pytest.mark.parametrize("harm", [spoil, lose])
def test_files_are_mended_in_a_site_that_is_in_use(earlier, invoice, harm):
    later = files.write("documents", b"Later").record()
    harm(invoice)
    call_command("restore", earlier, "--files-only")
    assert files.read(invoice) == b"Fuel: 1,000.00"
    assert files.read(later) == b"Later"


def test_a_damaged_copy_in_a_backup_never_replaces_a_good_file(invoice, tmp_path):
    spoil(invoice)
    outcome = backup.back_up(tmp_path / "backup.zip")
    assert outcome.missing + outcome.damaged == [invoice.path]
    with pytest.raises(CommandError, match="Some files are not right"):
        call_command("restore", tmp_path / "backup.zip", "--files-only")
    Path(default_storage.path(invoice.path)).write_bytes(b"Fuel: 1,000.00")
    call_command("restore", tmp_path / "backup.zip", "--files-only")
    assert files.read(invoice) == b"Fuel: 1,000.00"


def test_an_encrypted_backup_shows_nothing_and_needs_its_passphrase(invoice, tmp_path):
    path = backup.back_up(tmp_path / "backup", PASSPHRASE).path
    assert b"Fuel" not in path.read_bytes()
    assert b"manifest" not in path.read_bytes()
    with pytest.raises(CommandError, match="is encrypted"):
        call_command("restore", path, "--files-only")
    with pytest.raises(Invalid, match="does not open"), reading.opened(path, "another passphrase"):
        pass
    with reading.opened(path, PASSPHRASE) as archive:
        assert archive.read(f"files/{invoice.path}") == b"Fuel: 1,000.00"


@pytest.mark.parametrize("passphrase", ["", "a mistyped passphrase"], ids=["forgotten", "mistyped"])
def test_an_encrypted_backup_is_replaced_only_under_the_same_passphrase(invoice, tmp_path, passphrase):
    path = backup.back_up(tmp_path / "backup", PASSPHRASE).path
    with pytest.raises(Invalid, match="It was not replaced"):
        backup.back_up(path, passphrase)
    assert backup.back_up(path, PASSPHRASE).faults == []


def test_encrypt_without_a_passphrase_writes_nothing(invoice, tmp_path):
    with pytest.raises(CommandError, match="Give the passphrase"):
        call_command("backup", tmp_path / "backup", "--encrypt")
    assert list(tmp_path.iterdir()) == []


def encrypted(content):
    target = io.BytesIO()
    encrypter = cipher.Encrypter(target, PASSPHRASE)
    encrypter.write(content)
    encrypter.finish()
    return target.getvalue()


def decrypted(content):
    return cipher.Decrypter(io.BytesIO(content), PASSPHRASE).read()


@pytest.mark.parametrize("size", [0, 1, cipher.BLOCK_SIZE, cipher.BLOCK_SIZE + 1, 3 * cipher.BLOCK_SIZE])
def test_any_length_comes_back_from_encryption(size):
    content = random.Random(size).randbytes(size)
    assert decrypted(encrypted(content)) == content


SECOND_BLOCK = cipher.HEADER_SIZE + cipher.SEALED_SIZE
THIRD_BLOCK = SECOND_BLOCK + cipher.SEALED_SIZE


@pytest.mark.parametrize(
    "harm",
    [
        pytest.param(lambda data: data[:THIRD_BLOCK], id="cut between blocks"),
        pytest.param(lambda data: data[:SECOND_BLOCK] + data[THIRD_BLOCK:], id="a block dropped"),
        pytest.param(lambda data: data[:-1] + bytes([data[-1] ^ 1]), id="a bit changed"),
    ],
)
def test_harm_to_an_encrypted_backup_is_noticed(harm):
    with pytest.raises(cipher.DamagedBlock):
        decrypted(harm(encrypted(bytes(3 * cipher.BLOCK_SIZE))))
