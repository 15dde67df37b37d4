"""The triggers by which both databases refuse to change or remove an audit entry."""

from django.db.backends.base.base import BaseDatabaseWrapper

TABLE = "accounts_auditentry"
REFUSAL = "The audit trail is append-only"
ABORT = f"BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END"
FUNCTION = f"""CREATE OR REPLACE FUNCTION audit_refuse() RETURNS trigger LANGUAGE plpgsql AS
    $$ BEGIN RAISE integrity_constraint_violation USING MESSAGE = '{REFUSAL}'; END $$"""
TRIGGERS = {
    "sqlite": {
        "audit_no_update": f"BEFORE UPDATE ON {TABLE} {ABORT}",
        "audit_no_delete": f"BEFORE DELETE ON {TABLE} {ABORT}",
        # INSERT OR REPLACE removes the old row without firing the trigger above.
        "audit_no_replace": f"BEFORE INSERT ON {TABLE} WHEN NEW.id IN (SELECT id FROM {TABLE}) {ABORT}",
    },
    "postgresql": {
        "audit_no_change": f"BEFORE UPDATE OR DELETE OR TRUNCATE ON {TABLE} EXECUTE FUNCTION audit_refuse()",
    },
}


def install(connection: BaseDatabaseWrapper) -> None:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(FUNCTION)
        for name, definition in TRIGGERS[connection.vendor].items():
            cursor.execute(f"CREATE TRIGGER {name} {definition}")


def remove(connection: BaseDatabaseWrapper) -> None:
    table = f"ON {TABLE}" if connection.vendor == "postgresql" else ""
    with connection.cursor() as cursor:
        for name in TRIGGERS[connection.vendor]:
            cursor.execute(f"DROP TRIGGER IF EXISTS {name} {table}")


def missing(connection: BaseDatabaseWrapper) -> list[str]:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT tgname FROM pg_trigger WHERE tgenabled <> 'D'")
        else:
            cursor.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        return sorted(TRIGGERS[connection.vendor].keys() - {name for (name,) in cursor.fetchall()})
