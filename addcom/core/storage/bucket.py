"""Files in S3-compatible storage."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import boto3
from boto3.exceptions import Boto3Error
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from django.core.files import File
from storages.backends.s3 import S3Storage

from addcom.core.errors import ServiceDown
from addcom.core.logs import redact

logger = logging.getLogger(__name__)
DOWN = "The file storage cannot be used just now"  # Anyone may read this, so it names no host or bucket.
PROBE_SECONDS = 3
ANSWER_LASTS_SECONDS = 2


class Bucket(S3Storage):
    """Fails at once while the service is stopped or stalled, so that no thread is lost to waiting for it.

    Each call first makes sure that the bucket has answered in the last few seconds. Large files are
    spooled to disk.
    """

    def __init__(self, **options: Any) -> None:
        patience = Config(
            connect_timeout=3,
            read_timeout=10,
            retries={"mode": "standard", "total_max_attempts": 2},
            max_pool_connections=32,
        )
        super().__init__(client_config=patience, max_memory_size=8 << 20, **options)
        self._connecting, self._asking = threading.Lock(), threading.Lock()
        self._resource: Any = None
        self._probe: Any = None
        self._asked_at, self._fault = float("-inf"), ""

    @property
    def connection(self) -> Any:
        """One for all threads. The stock class makes one for each, at a tenth of a second and 10 MB."""
        self._connect()
        return self._resource

    def _connect(self) -> None:
        with self._connecting:
            if self._resource is None:
                session = boto3.Session(self.access_key, self.secret_key, self.security_token)
                place = {"region_name": self.region_name, "endpoint_url": self.endpoint_url}
                once = {"total_max_attempts": 1}
                quick = Config(connect_timeout=PROBE_SECONDS, read_timeout=PROBE_SECONDS, retries=once)
                self._probe = session.client("s3", config=quick, **place)
                self._resource = session.resource("s3", config=self.client_config, **place)

    def fault(self) -> str:
        """What is wrong with the bucket, in words for an administrator; or nothing."""
        if self._asking.acquire(blocking=not self._fault):  # While it is down, one thread waits to ask.
            try:
                if time.monotonic() - self._asked_at > ANSWER_LASTS_SECONDS:
                    self._note(self._ask())
            finally:
                self._asking.release()
        return self._fault

    def _ask(self) -> str:
        try:
            self._connect()
            self._probe.list_objects_v2(
                Bucket=self.bucket_name, Prefix=f"{self.location}/probe".lstrip("/"), MaxKeys=1
            )
        except ClientError as error:
            code = error.response["Error"].get("Code")
            if code == "NoSuchBucket":
                return f"The bucket {self.bucket_name} does not exist."
            if code != "AccessDenied":  # Keys that may not list it may still store and fetch.
                return (
                    f"The bucket {self.bucket_name} answers {code}. Check the keys, the region and the clock."
                )
        except BotoCoreError as error:
            return f"The bucket {self.bucket_name} cannot be reached: {redact(str(error))}"
        return ""

    def _note(self, fault: str) -> None:
        if fault and not self._fault:
            logger.error("%s", fault)
        self._asked_at, self._fault = time.monotonic(), fault

    @contextmanager
    def _answering(self) -> Iterator[None]:
        if fault := self.fault():
            raise ServiceDown(DOWN) from OSError(fault)
        try:
            yield
        except (BotoCoreError, Boto3Error, ClientError) as error:
            logger.warning("The bucket failed: %s", error)
            raise ServiceDown(DOWN) from error

    def _open(self, name: str, mode: str = "rb") -> File:
        with self._answering():
            opened = super()._open(name, mode)
            if "r" in mode:
                opened.seek(0)  # Fetches it now, and not in the middle of an answer.
            return opened

    def _save(self, name: str, content: File) -> str:
        with self._answering():
            return super()._save(name, content)

    def delete(self, name: str) -> None:
        with self._answering():
            super().delete(name)

    def exists(self, name: str) -> bool:
        with self._answering():
            return super().exists(name)

    def size(self, name: str) -> int:
        with self._answering():
            return super().size(name)

    def listdir(self, name: str) -> tuple[list[str], list[str]]:
        with self._answering():
            return super().listdir(name)
