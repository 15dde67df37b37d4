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
        options = {"transaction_mode": "IMMEDIATE", "timeout": 25, "init_command": pragmas}
        return {"ENGINE": "django.db.backends.sqlite3", "NAME": HOME / "addcom.sqlite3", "OPTIONS": options}
    config = {"CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True, **env.db_url_config(url)}
    timeouts = {
        "connect_timeout": 5,
        "keepalives_idle": 10,
        "keepalives_interval": 5,
        "tcp_user_timeout": 20000,
    }
    config["OPTIONS"] = timeouts | config.get("OPTIONS", {})
    return config


def storages() -> dict[str, Any]:
    if not (bucket := env.str("ADDCOM_S3_BUCKET", "")):
        return {"default": {"BACKEND": "addcom.core.storage.Folder", "OPTIONS": {"location": HOME / "files"}}}
    from botocore.config import Config

    os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")

    def storage(read_timeout: int, attempts: int) -> dict[str, Any]:
        options = {
            "bucket_name": bucket,
            "endpoint_url": address("ADDCOM_S3_ENDPOINT", "https", "http") or None,
            "region_name": env.str("ADDCOM_S3_REGION", "") or None,
            "location": env.str("ADDCOM_S3_PREFIX", "").strip("/"),
            "max_memory_size": 8 << 20,
            "client_config": Config(
                connect_timeout=3,
                read_timeout=read_timeout,
                retries={"mode": "standard", "total_max_attempts": attempts},
                # Some stores refuse, or keep as part of the file, the checksums that boto3 would add.
                request_checksum_calculation="when_required",
                response_checksum_validation="when_required",
            ),
        }
        return {"BACKEND": "storages.backends.s3.S3Storage", "OPTIONS": options}

    return {"default": storage(read_timeout=8, attempts=2), "probe": storage(read_timeout=3, attempts=1)}


DATABASES: dict[str, Any] = {"default": database()}
LOCK_FOLDER = RUN / "locks"
SCRATCH = HOME / "scratch"
INBOX = Path(env.str("ADDCOM_INBOX", "") or HOME / "inbox").expanduser()
STORAGES: dict[str, Any] = {
    **storages(),
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}

REDIS_URL = address("REDIS_URL", "redis", "rediss")
# Sites that share a Redis must not take each other's messages.
REDIS_PREFIX = f"addcom:{quote(str(DATABASES['default']['NAME']))[-100:]}"
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.filebased.FileBasedCache",
        "LOCATION": RUN / "cache",
        "OPTIONS": {"MAX_ENTRIES": 2000},
    },
    "requests": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"},  # Counted on every request.
}

EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
EMAIL_FILE_PATH = HOME / "mail"
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.str("ADDCOM_MAIL_FROM", "") or "addcom@localhost"
SMTP_PORTS = {"smtp": 25, "smtp+tls": 587, "smtp+ssl": 465}
if _smtp := address("EMAIL_URL", *SMTP_PORTS):
    EMAIL_PORT = SMTP_PORTS[urlsplit(_smtp).scheme]
    globals().update({name: value for name, value in env.email_url_config(_smtp).items() if value})
