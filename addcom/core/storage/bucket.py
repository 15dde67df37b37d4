"""Files in S3-compatible storage."""

from typing import Any

from botocore.config import Config
from storages.backends.s3 import S3Storage


class Bucket(S3Storage):
    """Gives up on a dead service before the user does, and spools large files to disk."""

    def __init__(self, **options: Any) -> None:
        patience = Config(connect_timeout=5, read_timeout=30, retries={"mode": "standard", "max_attempts": 2})
        super().__init__(client_config=patience, max_memory_size=8 << 20, **options)
