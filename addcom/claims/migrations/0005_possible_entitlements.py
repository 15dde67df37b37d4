from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("claims", "0004_cost_statements")]

    operations = []
