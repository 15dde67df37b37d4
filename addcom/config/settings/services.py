"""Where state lives: the database, file storage, the broker, the cache and mail."""

import os
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from .home import HOME, RUN, address, env, secret_key, switch, whole_number

SECRET_KEY = os.environ.get("ADDCOM_SECRET_KEY") or secret_key()
DEMO = env.bool("ADDCOM_DEMO", False)
WEB_PROCESSES = whole_number("ADDCOM_WEB_PROCESSES", 2)
JOB_PROCESSES = whole_number("ADDCOM_JOB_PROCESSES", 3)
AUTO_MIGRATE = switch("ADDCOM_AUTO_MIGRATE", True)
METRICS_TOKEN = os.environ.get("ADDCOM_METRICS_TOKEN", "").strip()


def database() -> dict[str, Any]:
    if not (url := address("DATABASE_URL", "postgres", "postgresql")):
        pragmas = "PRAGMA journal_mode=WAL; PRAGMA cache_size=-32000"  # In KiB: a billing run's indexes fit.
        options = {"transaction_mode": "IMMEDIATE", "timeout": 60, "init_command": pragmas}
        return {"ENGINE": "django.db.backends.sqlite3", "NAME": HOME / "addcom.sqlite3", "OPTIONS": options}
    config = {"CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True, **env.db_url_config(url)}
    config.setdefault("OPTIONS", {}).setdefault("connect_timeout", 5)
    return config


def storage() -> dict[str, Any]:
    if not (bucket := env.str("ADDCOM_S3_BUCKET", "")):
        return {"BACKEND": "addcom.core.storage.folder.Folder", "OPTIONS": {"location": HOME / "files"}}
    os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")
    options = {
        "bucket_name": bucket,
        "endpoint_url": address("ADDCOM_S3_ENDPOINT", "https", "http") or None,
        "region_name": env.str("ADDCOM_S3_REGION", "") or None,
        "location": env.str("ADDCOM_S3_PREFIX", "").strip("/"),
    }
    return {"BACKEND": "addcom.core.storage.bucket.Bucket", "OPTIONS": options}


DATABASES: dict[str, Any] = {"default": database()}
SCRATCH = HOME / "scratch"
INBOX = Path(env.str("ADDCOM_INBOX", "") or HOME / "inbox").expanduser()
STORAGES: dict[str, Any] = {
    "default": storage(),
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}

REDIS_URL = address("REDIS_URL", "redis", "rediss")
# Sites that share a Redis must not take each other's messages.
REDIS_PREFIX = f"addcom:{quote(str(DATABASES['default']['NAME']))[-100:]}"
CACHE_FOLDER = RUN / "cache"
CACHES = {"default": {"BACKEND": "addcom.core.cache.FolderCache", "LOCATION": str(CACHE_FOLDER)}}
if REDIS_URL:
    CACHES["default"] = {"BACKEND": "addcom.core.cache.SafeRedisCache", "LOCATION": REDIS_URL}

EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
EMAIL_FILE_PATH = HOME / "mail"
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.str("ADDCOM_MAIL_FROM", "") or "addcom@localhost"
SMTP_PORTS = {"smtp": 25, "smtp+tls": 587, "smtp+ssl": 465}
if _smtp := address("EMAIL_URL", *SMTP_PORTS):
    EMAIL_PORT = SMTP_PORTS[urlsplit(_smtp).scheme]
    globals().update({name: value for name, value in env.email_url_config(_smtp).items() if value})
