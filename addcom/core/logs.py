"""Logs as one JSON object a line, with nothing in them that would let a reader in."""

import json
import logging
import re
from datetime import UTC, datetime

from django.http import HttpRequest

FIELDS = ("method", "route", "status", "ms", "client", "user", "job", "kind")
SECRETS = [
    (re.compile(r"(://[^\s:/@]*:)\S*@"), r"\1***@"),
    (re.compile(r"(?i)\b(bearer |(?:password|secret|token|signature|credential)=)[^\s&'\"]+"), r"\1***"),
    (re.compile(r"\baddcom_[\w-]{30,}"), "addcom_***"),
]


def redact(text: str) -> str:
    for pattern, replacement in SECRETS:
        text = pattern.sub(replacement, text)
    return text


def route_of(request: HttpRequest) -> str:
    """The pattern that matched, in place of the path: a feed's or an invitation's path is its secret."""
    return f"/{request.resolver_match.route}" if request.resolver_match else "(no route)"


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        message = record.getMessage()
        if isinstance(request := getattr(record, "request", None), HttpRequest):
            message = f"{request.method} {route_of(request)} was refused or failed"
        elif record.name.startswith("gunicorn") and "request" in message.lower():
            message = "A malformed request, or one that broke off"  # Its own words quote the request.
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "process": record.process,
            "message": redact(message),
            **{name: getattr(record, name) for name in FIELDS if hasattr(record, name)},
        }
        if record.exc_info:
            entry["exception"] = redact(self.formatException(record.exc_info))
        return json.dumps(entry, default=str)


def start() -> None:
    """Send this process's logs, and its libraries' warnings, to standard error."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("addcom").setLevel(logging.INFO)
    logging.getLogger("django").handlers.clear()
    logging.getLogger("django.request").setLevel(logging.ERROR)  # Every request has its own line.
