import subprocess

import pytest

from tests.support.live_market import live_market  # noqa: F401


@pytest.fixture
def certificate(tmp_path):
    """A self-signed one, in a folder laid out as the docs have it."""
    names = "subjectAltName=DNS:claims.example.com,IP:127.0.0.1"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=Made-up -keyout key.pem -out fullchain.pem"
    subprocess.run([*request.split(), "-addext", names], cwd=tmp_path, check=True, capture_output=True)
    return tmp_path / "fullchain.pem"
