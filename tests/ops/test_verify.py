from pathlib import Path

import pytest
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from django.db import connection

from addcom.accounts import audit
from addcom.accounts.models import AuditEntry
from addcom.core import files
from addcom.ops import verification
from tests.support.audit import audit_guard_lifted


@pytest.fixture
def trail(transactional_db):
    data = {"amount": "1.10", "names": ["ñ", "₱"], "a": 1}
    return [audit.record(None, f"claim:{number}", "file", "Filed", data=data) for number in range(4)]


def faults():
    return list(verification.faults())


def entry(found):
    return AuditEntry.objects.filter(pk=found.pk)


def test_an_untouched_site_passes(trail, capsys):
    files.write("documents", b"invoice").record()
    call_command("verify")
    assert "audit entries: 4; files: 1" in capsys.readouterr().err


@pytest.mark.parametrize("change", [{"text": "Other"}, {"actor": "ana"}, {"data": {}}, {"internal": True}])
def test_a_changed_entry_is_named(trail, change, capsys):
    with audit_guard_lifted():
        entry(trail[1]).update(**change)
    with pytest.raises(CommandError, match="Faults found: 1"):
        call_command("verify")
    assert f"Audit entry {trail[1].pk} (file on claim:1) has been changed" in capsys.readouterr().err


def test_a_removed_entry_is_named(trail):
    with audit_guard_lifted():
        entry(trail[1]).delete()
    assert f"Audit entry {trail[1].pk} has been removed." in faults()


def test_a_cut_off_end_is_found_even_after_the_trail_has_grown_again(trail):
    with audit_guard_lifted():
        AuditEntry.objects.filter(pk__gte=trail[2].pk).delete()
    audit.record(None, "site", "later", "Later")
    assert faults() == [f"2 audit entries have been removed, from number {trail[2].pk} to {trail[3].pk}."]


def test_an_entry_changed_and_hashed_again_is_named(trail):
    trail[3].text = "Other"
    with audit_guard_lifted():
        entry(trail[3]).update(text="Other", hash=audit.digest(trail[3], trail[2].hash))
    assert faults() == [
        f"Audit entry {trail[3].pk} (file on claim:3) has been hashed again since it was written."
    ]


def test_a_missing_guard_is_named(trail):
    with audit_guard_lifted():
        found = faults()
    assert len(found) == {"sqlite": 3, "postgresql": 1}[connection.vendor]
    assert "guards the audit trail" in found[0]


def test_changed_and_missing_files_are_named(db):
    changed, missing, _ = (files.write("documents", b"1,000.00").record() for _ in range(3))
    Path(default_storage.path(changed.path)).write_bytes(b"9,000.00")
    default_storage.delete(missing.path)
    assert faults() == [f"The file {changed.path} has been changed.", f"The file {missing.path} is missing."]
