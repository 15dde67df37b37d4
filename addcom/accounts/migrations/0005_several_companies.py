"""Users of several companies, the auditor's role, and tokens that end."""

from datetime import timedelta

import django.core.validators
from django.db import migrations, models
from django.utils import timezone


def convert(apps, schema_editor):
    membership, token = apps.get_model("accounts", "Membership"), apps.get_model("accounts", "Token")
    for user in apps.get_model("accounts", "User").objects.exclude(organisation=None):
        company = user.organisation_id
        membership.objects.create(user=user, organisation_id=company, manages_users=user.manages_users)
        user.notices.update(organisation=company)
        user.tokens.filter(kind="api").update(organisation=company)
    token.objects.filter(kind="api").update(expires_at=timezone.now() + timedelta(days=365))
    apps.get_model("core", "Option").objects.filter(name="second_factor_required").delete()
    jobs = apps.get_model("core", "Job").objects
    for waiting in jobs.filter(kind="invitation_mail").exclude(state="done"):
        for user_id in waiting.arguments["user_ids"]:
            jobs.create(kind="password_mail", arguments={"user_id": user_id})
        waiting.delete()
    schema_editor.connection.check_constraints()  # PostgreSQL alters no table that has checks pending.


def company():
    return models.ForeignKey("accounts.organisation", models.PROTECT, null=True, related_name="+")


class Migration(migrations.Migration):
    dependencies = [("accounts", "0004_company_managers"), ("core", "0004_jobs_by_celery")]

    operations = [
        migrations.CreateModel(
            "Membership",
            [
                ("id", models.BigAutoField("ID", auto_created=True, primary_key=True, serialize=False)),
                ("user", models.ForeignKey("accounts.user", models.CASCADE, related_name="memberships")),
                (
                    "organisation",
                    models.ForeignKey("accounts.organisation", models.PROTECT, related_name="memberships"),
                ),
                ("manages_users", models.BooleanField(default=False)),
            ],
            {"constraints": [models.UniqueConstraint(fields=["user", "organisation"], name="one_membership")]},
        ),
        migrations.AddField("notice", "organisation", company()),
        migrations.AddField("notice", "in_mail_folder", models.BooleanField(default=False)),
        migrations.AddField("token", "organisation", company()),
        migrations.AddField("token", "expires_at", models.DateTimeField(null=True)),
        migrations.RunPython(convert),
        migrations.RemoveField("user", "manages_users"),
        migrations.AlterField(
            "user",
            "role",
            models.CharField(
                max_length=12,
                choices=[
                    ("participant", "Participant"),
                    ("staff", "Market Operator staff"),
                    ("admin", "Administrator"),
                    ("auditor", "Auditor"),
                ],
            ),
        ),
        migrations.AlterField(
            "user",
            "username",
            models.CharField(
                "username",
                max_length=150,
                unique=True,
                validators=[
                    django.core.validators.RegexValidator(
                        r"^[\w.@+'-]+\Z", "Enter a valid username: letters, digits and @ . + - _ ' only."
                    )
                ],
            ),
        ),
        migrations.RemoveConstraint("user", "only_participants_have_an_organisation"),
        migrations.AddConstraint(
            "user",
            models.CheckConstraint(
                name="only_participants_have_an_organisation",
                condition=models.Q(role="participant", organisation__isnull=False)
                | models.Q(role__in=["staff", "admin", "auditor"], organisation__isnull=True),
            ),
        ),
        migrations.RemoveConstraint("notice", "one_notice_per_key"),
        migrations.AddConstraint(
            "notice",
            models.UniqueConstraint(fields=["user", "organisation", "key"], name="one_notice_per_company"),
        ),
        migrations.AddConstraint(
            "notice",
            models.UniqueConstraint(
                fields=["user", "key"], condition=models.Q(organisation=None), name="one_notice_per_operator"
            ),
        ),
        migrations.AddConstraint(
            "token",
            models.CheckConstraint(
                name="api_tokens_expire", condition=models.Q(kind="feed") | models.Q(expires_at__isnull=False)
            ),
        ),
    ]
