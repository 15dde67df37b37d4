"""An SMTP backend that tells a message that was not sent from one that was sent and not confirmed."""

import smtplib
from contextlib import suppress
from typing import Any

from django.core.mail.backends import smtp

END_OF_MESSAGE = b"\r\n.\r\n"


class Unconfirmed(OSError):
    """The server has the whole message but did not answer. Sending it again may deliver it twice."""


class Plain(smtplib.SMTP):
    handed_over = False

    def send(self, s: Any) -> None:
        super().send(s)
        if isinstance(s, bytes) and s.endswith(END_OF_MESSAGE):
            self.handed_over = True

    def data(self, msg: Any) -> tuple[int, bytes]:
        self.handed_over = False
        try:
            return super().data(msg)
        except OSError as error:
            if self.handed_over:
                raise Unconfirmed(str(error)) from error
            raise


class OverSSL(Plain, smtplib.SMTP_SSL):
    pass


class Backend(smtp.EmailBackend):
    @property
    def connection_class(self) -> type[smtplib.SMTP]:
        return OverSSL if self.use_ssl else Plain

    def close(self) -> None:
        with suppress(OSError):  # A failed goodbye takes no message back.
            super().close()
