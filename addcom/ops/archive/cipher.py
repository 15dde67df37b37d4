"""An encrypted backup: the zip, cut into blocks that are each sealed with AES-256-GCM.

The file is `MAGIC`, a salt, and the blocks. Its key comes from the passphrase and the salt by scrypt. A
block's nonce is its number and whether it is the last, so none can be moved, dropped or added unnoticed.
Both directions are streams, so that the plain zip is never on a disk.
"""

import io
import os
from typing import IO, Any

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.scrypt import Scrypt

MAGIC = b"Addcom encrypted backup 1\n"
SALT_SIZE = 16
HEADER_SIZE = len(MAGIC) + SALT_SIZE
BLOCK_SIZE = 1 << 16
TAG_SIZE = 16
SEALED_SIZE = BLOCK_SIZE + TAG_SIZE


class WrongPassphrase(Exception):
    pass


class DamagedBlock(ValueError):
    pass


def _cipher(passphrase: str, salt: bytes) -> AESGCM:
    secret = passphrase.encode(errors="surrogateescape")
    return AESGCM(Scrypt(salt, length=32, n=1 << 17, r=8, p=1).derive(secret))


def _nonce(number: int, is_last: bool) -> bytes:
    return number.to_bytes(11) + bytes([is_last])


class Encrypter(io.RawIOBase):
    """Write to it, then call `finish`."""

    def __init__(self, target: IO[bytes], passphrase: str) -> None:
        salt = os.urandom(SALT_SIZE)
        self.target = target
        self.cipher = _cipher(passphrase, salt)
        self.waiting = bytearray()
        self.blocks_sealed = 0
        target.write(MAGIC + salt)

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self.waiting += data
        while len(self.waiting) > BLOCK_SIZE:
            self._seal(is_last=False)
        return len(data)

    def finish(self) -> None:
        self._seal(is_last=True)

    def _seal(self, is_last: bool) -> None:
        block = bytes(self.waiting[:BLOCK_SIZE])
        del self.waiting[:BLOCK_SIZE]
        self.target.write(self.cipher.encrypt(_nonce(self.blocks_sealed, is_last), block, MAGIC))
        self.blocks_sealed += 1


class Decrypter(io.RawIOBase):
    """The plain zip, to be read at any position. Each block is checked as it is read."""

    def __init__(self, source: IO[bytes], passphrase: str) -> None:
        source.seek(len(MAGIC))
        self.source = source
        self.cipher = _cipher(passphrase, source.read(SALT_SIZE))
        sealed_size = source.seek(0, os.SEEK_END) - HEADER_SIZE
        self.last_block = max(sealed_size - 1, 0) // SEALED_SIZE
        self.size = sealed_size - (self.last_block + 1) * TAG_SIZE
        self.position = 0
        try:
            self.number, self.block = 0, self._unseal(0)
        except DamagedBlock as error:
            raise WrongPassphrase from error

    def _unseal(self, number: int) -> bytes:
        self.source.seek(HEADER_SIZE + number * SEALED_SIZE)
        nonce = _nonce(number, is_last=number == self.last_block)
        try:
            return self.cipher.decrypt(nonce, self.source.read(SEALED_SIZE), MAGIC)
        except InvalidTag as error:
            raise DamagedBlock("it has been changed or cut short") from error

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = {os.SEEK_SET: 0, os.SEEK_CUR: self.position, os.SEEK_END: self.size}[whence]
        self.position = max(origin + offset, 0)
        return self.position

    def readinto(self, buffer: Any) -> int:
        if self.position >= self.size:
            return 0
        number, start = divmod(self.position, BLOCK_SIZE)
        if number != self.number:
            self.number, self.block = number, self._unseal(number)
        part = self.block[start : start + len(buffer)]
        buffer[: len(part)] = part
        self.position += len(part)
        return len(part)
