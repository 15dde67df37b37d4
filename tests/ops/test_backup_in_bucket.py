"""Backups of a site whose files are on a real S3 server."""

from contextlib import closing

import pytest

from tests.support.processes import Site

pytestmark = [pytest.mark.s3, pytest.mark.slow]

INVOICE, SPOILED = b"Fuel: 1,000.00", b"Fuel: 9,000.00"
STORE = f"from addcom.core import files; print(files.write('documents', {INVOICE!r}).record().path)"


@pytest.fixture(scope="module")
def backed_up(tmp_path_factory):
    with closing(Site(tmp_path_factory.mktemp("bucket"))) as site:
        site.s3 = site.start_s3()
        site.invoice = site.python(STORE)
        site.backup = site.folder / "backup.zip"
        site.run("backup", site.backup)
        site.good_backup = site.backup.read_bytes()
        yield site


def spoil_invoice(site):
    site.s3.client.put_object(Bucket=site.s3.bucket, Key=site.invoice, Body=SPOILED)


def invoice(site):
    return site.s3.client.get_object(Bucket=site.s3.bucket, Key=site.invoice)["Body"].read()


def refusal(site, *command, **env):
    """What the command said. It must have failed, and left the backup and its record alone."""
    done = site.attempt(*command, **env)
    assert done.returncode == 1
    assert site.backup.read_bytes() == site.good_backup
    assert site.count("accounts_auditentry WHERE action = 'backup'") == 1
    return done.stderr


def test_a_missing_bucket_is_named(backed_up):
    for command in (["backup", backed_up.backup], ["verify"]):
        assert "The bucket gone does not exist" in refusal(backed_up, *command, ADDCOM_S3_BUCKET="gone")


def test_without_the_buckets_settings_nothing_is_written(backed_up):
    assert "ADDCOM_S3_BUCKET" in refusal(backed_up, "backup", backed_up.backup, ADDCOM_S3_BUCKET="")


def test_a_server_that_is_frozen_replaces_no_backup(backed_up):
    with backed_up.s3.out("frozen"):
        assert "cannot be reached" in refusal(backed_up, "backup", backed_up.backup)


def test_a_damaged_object_is_named_and_then_mended(backed_up):
    spoil_invoice(backed_up)
    assert f"Damaged in storage, 1 file: {backed_up.invoice}" in refusal(
        backed_up, "backup", backed_up.backup
    )
    backed_up.run("restore", backed_up.backup, "--files-only")
    assert invoice(backed_up) == INVOICE


def test_restoring_mends_a_damaged_object_of_the_same_size(backed_up, other_site):
    spoil_invoice(backed_up)
    other_site.env.update(backed_up.s3.env)
    other_site.run("restore", backed_up.backup)
    assert invoice(backed_up) == INVOICE
    other_site.run("verify")
