import pytest
from django.db import IntegrityError, connection, transaction

from addcom.accounts import audit
from addcom.accounts.models import AuditEntry

ONLY_ON = {
    "postgresql": "TRUNCATE accounts_auditentry",
    "sqlite": "INSERT OR REPLACE INTO accounts_auditentry SELECT * FROM accounts_auditentry",
}
CHANGES = ["UPDATE accounts_auditentry SET text = 'Other'", "DELETE FROM accounts_auditentry"]


@pytest.mark.parametrize("statement", [*CHANGES, ONLY_ON[connection.vendor]])
def test_the_database_refuses_to_change_the_audit_trail(transactional_db, statement):
    audit.record(None, "site", "test", "Done")
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        connection.cursor().execute(statement)
    assert [entry.text for entry in AuditEntry.objects.all()] == ["Done"]
