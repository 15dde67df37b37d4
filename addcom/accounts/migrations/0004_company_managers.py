from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("accounts", "0003_encrypt_second_factors")]

    operations = [migrations.AddField("user", "manages_users", models.BooleanField(default=False))]
