"""A new site's database is made from the models. It must be the one that the migrations would make."""

import json

import pytest

DESCRIBE = """
import json
from django.db import connection
from addcom.ops import audit_guard, schema

look, tables = connection.introspection, {}
with connection.cursor() as cursor:
    for table in look.table_names():
        columns = [
            f"{column.name} {column.type_code} {column.display_size} {column.null_ok} {column.default}"
            for column in look.get_table_description(cursor, table)
        ]
        constraints = [sorted(each.items()) for each in look.get_constraints(cursor, table).values()]
        cursor.execute(f"SELECT count(*) FROM {table}")
        tables[table] = [*sorted(columns), *sorted(map(str, constraints)), f"{cursor.fetchone()[0]} rows"]
        if connection.vendor == "postgresql":
            cursor.execute("SELECT reloptions FROM pg_class WHERE relname = %s", [table])
            tables[table] += cursor.fetchone()[0] or []
whole = {"triggers missing": audit_guard.missing(connection), "applied": sorted(schema.applied())}
print(json.dumps(tables | whole))
"""


@pytest.mark.thorough
def test_a_new_database_equals_a_migrated_one(site, other_site):
    other_site.run("migrate")
    made, migrated = (json.loads(each.python(DESCRIBE)) for each in (site, other_site))

    assert made["triggers missing"] == []
    assert made.keys() == migrated.keys()
    differences = {table: set(map(str, made[table])) ^ set(map(str, migrated[table])) for table in migrated}
    differences.pop("auth_group_permissions")  # Django's own, and unused: its key's width depends on the way.
    assert {table: lines for table, lines in differences.items() if lines} == {}
