"""What the project is made of: apps, middleware, templates and formats."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[2]

DEBUG = False
INSTALLED_APPS = [
    "addcom.core",
    "addcom.accounts",
    "addcom.welcome",  # Before the others, so that its landing page wins on a first run.
    "addcom.breaches",
    "addcom.market",
    "addcom.claims",
    "addcom.billing",
    "addcom.compliance",
    "addcom.returns",
    "addcom.ops",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.humanize",
    "django.contrib.staticfiles",
    "django.forms",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",  # Its provider is registered by `accounts.sign_in.single_sign_on`.
    "django_htmx",
]
MIDDLEWARE = [
    "addcom.config.middleware.time_of_receipt",
    "addcom.config.middleware.client_address",
    "addcom.config.middleware.log_request",
    "addcom.config.middleware.explain_outage",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "addcom.config.refusals.PlainRefusals",
    "django.middleware.common.CommonMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "addcom.accounts.middleware.IdleSignOut",
    "addcom.accounts.middleware.SignInRequired",
    "addcom.accounts.middleware.Admission",
    "addcom.config.refusals.Limits",
    "django.middleware.csrf.CsrfViewMiddleware",  # It reads the body, so the checks above come first.
    "allauth.account.middleware.AccountMiddleware",
    "addcom.core.web.RefusalMiddleware",
]

ROOT_URLCONF = "addcom.config.urls"
WSGI_APPLICATION = "addcom.config.wsgi.application"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [PACKAGE / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["addcom.core.templatetags.ui", "django.templatetags.static"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "addcom.core.navigation.context",
            ],
        },
    }
]
FORM_RENDERER = "addcom.core.forms.Renderer"
DJANGO_TABLES2_TEMPLATE = "components/table.html"

STATIC_URL = "/static/"
STATICFILES_DIRS = [PACKAGE / "static"]
WHITENOISE_USE_FINDERS = True  # Served straight from the package, so there is no collectstatic step.

LANGUAGE_CODE = "en"
USE_I18N = False
USE_TZ = True
TIME_ZONE = "Asia/Manila"
