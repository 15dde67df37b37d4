"""Loading a worked case once for a test process, and copying its rows into each later test's database."""

from copy import deepcopy
from functools import wraps

from django.apps import apps
from django.core.files.storage import default_storage
from django.db import connection, transaction

from addcom.accounts.models import AuditEntry, Organisation
from addcom.core import clock
from addcom.core.models import StoredFile

_kept = {}


def _tables():
    models = apps.get_models(include_auto_created=True)
    return [model._meta.db_table for model in models if model.__module__.startswith("addcom.")]


def _dump():
    rows = {}
    with connection.cursor() as cursor:
        for table in _tables():
            cursor.execute(f"SELECT * FROM {connection.ops.quote_name(table)}")
            if found := cursor.fetchall():
                rows[table] = found
    return rows, list(StoredFile.objects.values_list("path", "size"))


@transaction.atomic
def _restore(rows):
    with connection.cursor() as cursor:
        for table, found in rows.items():
            places = ", ".join(["%s"] * len(found[0]))
            cursor.executemany(f"INSERT INTO {connection.ops.quote_name(table)} VALUES ({places})", found)


def _is_whole(files):
    return all(default_storage.exists(path) and default_storage.size(path) == size for path, size in files)


def once(load):
    """For a function that always stores and returns the same. It copies only into an empty database."""

    @wraps(load)
    def load_or_copy(*arguments):
        if AuditEntry.objects.exists() or Organisation.objects.exists():
            return load(*arguments)
        key = (load, *(one for one in arguments if not callable(one)), clock.now())  # Not `travel`.
        if key in _kept and _is_whole(_kept[key][1]):
            _restore(_kept[key][0])
        else:
            result = load(*arguments)
            _kept[key] = (*_dump(), result)
        return deepcopy(_kept[key][2])

    return load_or_copy
