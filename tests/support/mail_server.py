"""A mail server on this host that can stall, or refuse, at any step."""

import socketserver
import threading

import pytest


class Conversation(socketserver.StreamRequestHandler):
    def answer(self, step, line):
        """Returns whether to go on."""
        if step == self.server.stalls_at:
            self.server.released.wait()
            return False
        self.wfile.write(b"451 Try later\r\n" if step == self.server.refuses_at else line + b"\r\n")
        return True

    def handle(self):
        going_on = self.answer("greeting", b"220 Made up")
        while going_on and (line := self.rfile.readline()):
            step = line[:4].decode().upper()
            if step != "DATA":
                going_on = self.answer(step, b"221 Bye" if step == "QUIT" else b"250 OK")
            elif going_on := self.answer(step, b"354 Go on"):
                message = b"".join(iter(self.rfile.readline, b".\r\n"))
                if self.server.refuses_at != "message":
                    self.server.messages.append(message.decode())
                going_on = self.answer("message", b"250 Queued")


@pytest.fixture
def mail_server(settings):
    """Set `stalls_at` or `refuses_at` to greeting, EHLO, MAIL, RCPT, DATA, message or QUIT."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Conversation) as server:
        server.messages, server.released = [], threading.Event()
        server.stalls_at = server.refuses_at = None
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = server.server_address
        settings.EMAIL_TIMEOUT = 5
        yield server
        server.released.set()
        server.shutdown()
