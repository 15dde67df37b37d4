"""Backups: one zip that holds the database's rows and the stored files, whichever services are in use.

- `manifest.json`: the format's number, when it was made, the migrations that shaped the rows, and the
  SHA-256 of each table.
- `rows/<app>.<model>.jsonl`: the field names, then a row on each line.
- `files/<path>`: every stored file.
- `secret_key`: the home's, if it has one.
- `keys_in_use.json`: only in an encrypted backup, each secret key that may open a second factor.
"""

from collections.abc import Iterator

from django.apps.registry import Apps
from django.db.models import Model

FORMAT = 1
MANIFEST = "manifest.json"
SECRET_KEY = "secret_key"
KEYS_IN_USE = "keys_in_use.json"
LEFT_OUT = {"sessions.session"}  # A backup should sign no one in.


def tables(registry: Apps) -> Iterator[tuple[str, type[Model]]]:
    """Each table that a backup holds, with its name in the zip."""
    for model in registry.get_models(include_auto_created=True):
        if model._meta.managed and not model._meta.proxy and model._meta.label_lower not in LEFT_OUT:
            yield f"rows/{model._meta.label_lower}.jsonl", model
