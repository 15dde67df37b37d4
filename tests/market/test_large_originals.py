"""A large file is hashed and copied to storage while other work goes on. Here every file counts as large."""

import hashlib
import os

import pytest
from django.core.files.storage import default_storage

from addcom.core import digests, files
from addcom.core.errors import Refusal, Unavailable
from addcom.core.storage import folder
from addcom.market.ingest import judging, load_paths, originals
from addcom.market.models import Import

pytestmark = pytest.mark.django_db(transaction=True)
GOOD = b"unit,interval_end,gesq_mwh\nU,2026-06-25 14:05,1\n"


@pytest.fixture(autouse=True)
def every_file_is_large(monkeypatch):
    monkeypatch.setattr(originals, "AHEAD_FROM_MB", 0)
    monkeypatch.setattr(digests, "BLOCK_BYTES", 7)
    monkeypatch.setattr(files._InBlocks, "DEFAULT_CHUNK_SIZE", 5)
    monkeypatch.setattr(folder, "UNFLUSHED_BYTES", 10)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "metering.csv").write_bytes(GOOD)
    return tmp_path / "metering.csv"


@pytest.fixture
def saved(monkeypatch):
    """The names of the originals that were sent to storage."""
    names, save = [], default_storage.save

    def noting(name, content):
        names.extend([name] if name.startswith(originals.FOLDER) else [])
        return save(name, content)

    monkeypatch.setattr(default_storage, "save", noting)
    return names


def test_the_original_is_kept_whole_and_once(path, saved):
    digests.begin(["--as-is", str(path)])
    assert [outcome.status for outcome in load_paths([path]) + load_paths([path])] == ["loaded", "repeated"]
    record = Import.objects.get()
    assert files.read(record.original) == GOOD
    assert record.sha256 == record.original.sha256 == hashlib.sha256(GOOD).hexdigest()
    assert len(saved) == 1


def test_the_copy_of_a_refused_file_is_deleted(path, saved):
    path.write_bytes(GOOD + b"U,2026-06-25 14:10,much\n")
    (outcome,) = load_paths([path])
    assert outcome.refused
    assert len(saved) == 1 and not default_storage.exists(saved[0])


def test_a_file_that_changes_after_it_was_copied_is_refused(path, saved, monkeypatch):
    judge = judging.judge

    def grow_then_judge(*arguments):
        path.write_bytes(GOOD + b"U,2026-06-25 14:10,2\n")
        return judge(*arguments)

    monkeypatch.setattr(judging, "judge", grow_then_judge)
    with pytest.raises(Refusal, match="changed while it was being read"):
        load_paths([path])
    assert not Import.objects.exists() and not default_storage.exists(saved[0])


def test_a_copy_that_fails_fails_the_load(path, monkeypatch):
    save = default_storage.save

    def failing(name, content):
        return os.write(-1, b"") if name.startswith(originals.FOLDER) else save(name, content)

    monkeypatch.setattr(default_storage, "save", failing)
    with pytest.raises(Unavailable, match="could not be stored"):
        load_paths([path])
    assert not Import.objects.exists()


def test_an_early_digest_does_not_stand_for_a_file_that_has_changed_since(path):
    digests.begin([str(path)])
    digests._begun[path].join()
    path.write_bytes(GOOD * 2)
    assert digests.sha256_of(path) == hashlib.sha256(GOOD * 2).hexdigest()
