"""Reading back what was stored."""

from django.core.files.base import ContentFile
from django.core.files.storage import Storage

from addcom.market import store
from addcom.market.rules.intervals import parse_slot


def rows(table, columns="*", first=None, last=None, imports=None, **options):
    with store.reading(imports) as reader:
        reader.view(table, first and parse_slot(first), last and parse_slot(last), **options)
        return reader.sql(f"SELECT {columns} FROM {table} ORDER BY ALL").fetchall()


class RemoteStorage(Storage):
    """Like S3, it has no local paths."""

    held: dict[str, bytes] = {}

    def _save(self, name, content):
        self.held[name] = content.read()
        return name

    def _open(self, name, mode="rb"):
        return ContentFile(self.held[name])

    def exists(self, name):
        return name in self.held

    def delete(self, name):
        del self.held[name]
