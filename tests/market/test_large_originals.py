"""A large file is hashed and copied to storage while other work goes on. Here every file counts as large."""

import errno
import hashlib
import mmap
import os
import random

import pytest
from django.core.files.storage import default_storage

from addcom.core import digests, files
from addcom.core.errors import Refusal, Unavailable
from addcom.core.storage import folder
from addcom.market.ingest import judging, load_paths, originals
from addcom.market.models import Import

pytestmark = pytest.mark.django_db(transaction=True)
GOOD = b"unit,interval_end,gesq_mwh\nU,2026-06-25 14:05,1\n"
WINDOW = mmap.ALLOCATIONGRANULARITY


@pytest.fixture(autouse=True)
def every_file_is_large(monkeypatch):
    monkeypatch.setattr(originals, "AHEAD_FROM_MB", 0)
    monkeypatch.setattr(digests, "BLOCK_BYTES", 7)
    monkeypatch.setattr(files._InBlocks, "DEFAULT_CHUNK_SIZE", 5)
    monkeypatch.setattr(folder, "WINDOW_BYTES", WINDOW)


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


@pytest.mark.parametrize("size", [WINDOW, WINDOW + 1, 3 * WINDOW, 4 * WINDOW - 1])
@pytest.mark.parametrize("windows_taken", [0, 1, 9])
def test_a_large_file_is_copied_whole_however_much_of_it_can_go_past_the_cache(
    tmp_path, monkeypatch, size, windows_taken
):
    content, write, taken = random.Random(size).randbytes(size), os.write, []
    (tmp_path / "large").write_bytes(content)

    def choosy(descriptor, window):
        taken.append(len(window))
        if len(taken) > windows_taken:
            raise OSError(errno.EINVAL, "Invalid argument")
        return write(descriptor, window)

    with monkeypatch.context() as patch, (tmp_path / "large").open("rb") as stream:
        patch.setattr(os, "write", choosy)
        written = files.write(originals.FOLDER, stream)
    assert files.read(written.record()) == content


def test_a_large_copy_that_runs_out_of_room_leaves_nothing(tmp_path, monkeypatch, saved):
    def full(descriptor, window):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "large").write_bytes(bytes(2 * WINDOW))
    with monkeypatch.context() as patch, (tmp_path / "large").open("rb") as stream:
        patch.setattr(os, "write", full)
        with pytest.raises(Unavailable, match="No space left"):
            files.write(originals.FOLDER, stream)
    assert not default_storage.exists(saved[0])


def test_an_early_digest_does_not_stand_for_a_file_that_has_changed_since(path):
    digests.begin([str(path)])
    digests._begun[path].join()
    path.write_bytes(GOOD * 2)
    assert digests.sha256_of(path) == hashlib.sha256(GOOD * 2).hexdigest()
