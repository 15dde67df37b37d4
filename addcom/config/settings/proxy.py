"""The site's public address. An https one means that a TLS proxy stands in front."""

from urllib.parse import urlsplit

from .home import address, local_url, networks, whole_number

SITE_URL = address("ADDCOM_URL", "https", "http").rstrip("/") or local_url()
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]", urlsplit(SITE_URL).hostname or "localhost"]
CSRF_TRUSTED_ORIGINS = [SITE_URL]

BEHIND_TLS = SITE_URL.startswith("https:")
PROXIES = whole_number("ADDCOM_PROXIES", 1) if BEHIND_TLS else 0
STAMPING_PROXIES = networks("ADDCOM_STAMPING_PROXIES")
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = BEHIND_TLS
SECURE_REDIRECT_EXEMPT = [r"^healthz$", r"^metrics$"]
if BEHIND_TLS:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_HOST = urlsplit(SITE_URL).netloc
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = True
    SILENCED_SYSTEM_CHECKS = ["security.W021"]  # HSTS preloading is for the domain's owner to ask for.
