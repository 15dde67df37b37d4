"""The broker of a site without Redis: kombu's SQLAlchemy transport, fitted to a SQLite file."""

import os
import threading
from typing import Any

from kombu.transport import sqlalchemy
from sqlalchemy import Engine, NullPool, create_engine

# A process that is forked while SQLite has the file open would find it locked for ever.
_polling = threading.Lock()
os.register_at_fork(
    before=_polling.acquire, after_in_parent=_polling.release, after_in_child=_polling.release
)


class Channel(sqlalchemy.Channel):
    def _engine_from_config(self) -> Engine:
        return create_engine(self.connection.client.hostname, poolclass=NullPool)

    def _get(self, queue: str) -> Any:  # type: ignore[override]
        with _polling:
            message = super()._get(queue)
            self.session.query(self.message_cls).filter_by(visible=False).delete()  # Kombu keeps them all.
            self.session.commit()
            return message


class Transport(sqlalchemy.Transport):
    Channel = Channel
    polling_interval = 0.2

    def drain_events(self, connection: Any, timeout: float | None = None) -> None:  # type: ignore[override]
        """Return soon, since the worker acknowledges, and so takes more, only between these calls."""
        super().drain_events(connection, timeout=self.polling_interval)
