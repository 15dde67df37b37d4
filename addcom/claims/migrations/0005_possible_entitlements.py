from datetime import date

import addcom.core.fields
import django.db.models.deletion
import django.db.models.manager
from django.db import migrations, models


def look_at_every_day_again(apps, _):
    """So that what is loaded already gets its possible entitlements and its estimates."""
    if apps.get_model('market', 'UnitVersion').objects.exists():
        apps.get_model('claims', 'Change').objects.create(table='events', first=date(1900, 1, 1), last=date(2999, 12, 31))


class Migration(migrations.Migration):

    dependencies = [
        ('accounts', '0002_tokens_and_epoch'),
        ('market', '0002_imports'),
        ('claims', '0004_cost_statements'),
    ]

    operations = [
        migrations.CreateModel(
            name='Dismissal',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('unit', models.CharField(max_length=64)),
                ('day', models.DateField()),
                ('condition', models.CharField(max_length=3)),
                ('possible', models.BooleanField()),
                ('runs', models.JSONField()),
            ],
        ),
        migrations.CreateModel(
            name='EstimateRate',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('unit', models.CharField(blank=True, max_length=64)),
                ('rate', addcom.core.fields.MoneyField()),
            ],
        ),
        migrations.AlterModelManagers(
            name='entitlement',
            managers=[
                ('with_possible', django.db.models.manager.Manager()),
            ],
        ),
        migrations.AddField(
            model_name='entitlement',
            name='dismissed',
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name='entitlement',
            name='doubt',
            field=models.CharField(blank=True, default='', max_length=12),
        ),
        migrations.AddField(
            model_name='entitlement',
            name='earned',
            field=models.TextField(blank=True, default=''),
        ),
        migrations.AddField(
            model_name='entitlement',
            name='estimated',
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name='entitlement',
            name='mwh',
            field=addcom.core.fields.QuantityField(null=True),
        ),
        migrations.AddField(
            model_name='entitlement',
            name='rests_on',
            field=models.JSONField(default=dict),
        ),
        migrations.AddField(
            model_name='entitlement',
            name='revision',
            field=models.IntegerField(default=0),
        ),
        migrations.AddField(
            model_name='entitlement',
            name='rough',
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name='entitlement',
            name='unannounced',
            field=models.IntegerField(default=0),
        ),
        migrations.AddIndex(
            model_name='entitlement',
            index=models.Index(fields=['estimated', 'unclaimed_count'], name='entitlements_to_estimate'),
        ),
        migrations.AddIndex(
            model_name='entitlement',
            index=models.Index(fields=['unannounced'], name='entitlements_to_announce'),
        ),
        migrations.AddIndex(
            model_name='entitlement',
            index=models.Index(condition=models.Q(('doubt', 'advisory')), fields=['day'], name='entitlements_by_advisory'),
        ),
        migrations.AddField(
            model_name='dismissal',
            name='participant',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='accounts.organisation'),
        ),
        migrations.AddField(
            model_name='estimaterate',
            name='participant',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='accounts.organisation'),
        ),
        migrations.AddIndex(
            model_name='dismissal',
            index=models.Index(fields=['day', 'unit'], name='dismissals_by_day'),
        ),
        migrations.AddConstraint(
            model_name='estimaterate',
            constraint=models.UniqueConstraint(fields=('participant', 'unit'), name='one_estimate_rate'),
        ),
        migrations.RunPython(look_at_every_day_again, migrations.RunPython.noop),
    ]
