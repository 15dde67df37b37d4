from django.db import migrations

from addcom.accounts.sign_in import encryption


def convert_all(convert):
    def run(apps, schema_editor):
        if schema_editor.connection.vendor == "sqlite":  # Else the plain keys stay in its freed pages.
            schema_editor.execute("PRAGMA secure_delete = ON")
        for authenticator in apps.get_model("mfa", "Authenticator").objects.all():
            authenticator.data = encryption.converted(authenticator.data, convert)
            authenticator.save(update_fields=["data"])

    return run


class Migration(migrations.Migration):
    dependencies = [("accounts", "0002_tokens_and_epoch"), ("mfa", "0003_authenticator_type_uniq")]

    operations = [
        migrations.RunPython(convert_all(encryption.encrypt), convert_all(encryption.decrypt)),
    ]
