import addcom.core.fields
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('accounts', '0004_company_managers'),
        ('claims', '0003_awards_by_unit'),
        ('core', '0003_outages'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AlterModelOptions(
            name='dispute',
            options={'ordering': ['pk']},
        ),
        migrations.AddField(
            model_name='calculation',
            name='gaps',
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name='calculation',
            name='stored_days',
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name='claim',
            name='costs_version',
            field=models.IntegerField(default=0),
        ),
        migrations.AddField(
            model_name='claim',
            name='excused_at',
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name='claim',
            name='extended_from',
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name='claim',
            name='recorded_at',
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name='claim',
            name='recorded_by',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='claim',
            name='returned_at',
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name='claim',
            name='valued_version',
            field=models.IntegerField(default=0),
        ),
        migrations.AddField(
            model_name='dispute',
            name='proposed_award',
            field=addcom.core.fields.MoneyField(null=True),
        ),
        migrations.AddField(
            model_name='dispute',
            name='proposed_by',
            field=models.CharField(blank=True, max_length=150),
        ),
        migrations.AlterField(
            model_name='dispute',
            name='claim',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='disputes', related_query_name='dispute_record', to='claims.claim'),
        ),
        migrations.CreateModel(
            name='Adjustment',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('made_at', models.DateTimeField()),
                ('made_by', models.CharField(max_length=150)),
                ('first_approver', models.CharField(blank=True, max_length=150)),
                ('reason', models.TextField()),
                ('before', addcom.core.fields.MoneyField()),
                ('after', addcom.core.fields.MoneyField()),
                ('claim', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='adjustments', to='claims.claim')),
            ],
            options={
                'ordering': ['pk'],
            },
        ),
        migrations.AddField(
            model_name='dispute',
            name='adjustment',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='claims.adjustment'),
        ),
        migrations.CreateModel(
            name='ApprovedRate',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('unit', models.CharField(db_index=True, max_length=64)),
                ('technology', models.CharField(blank=True, db_index=True, max_length=16)),
                ('rate', addcom.core.fields.QuantityField()),
                ('claim', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='approved_rates', to='claims.claim')),
            ],
        ),
        migrations.CreateModel(
            name='CostStatement',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('period', models.CharField(max_length=7)),
                ('units', models.JSONField()),
                ('loaded_mwh', addcom.core.fields.QuantityField(default=0)),
                ('participant', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='cost_statements', to='accounts.organisation')),
            ],
            options={
                'ordering': ['pk'],
            },
        ),
        migrations.CreateModel(
            name='CostTotals',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('unit', models.CharField(blank=True, max_length=64)),
                ('runs', models.JSONField()),
                ('entry', models.UUIDField()),
                ('fuel', addcom.core.fields.MoneyField()),
                ('vom', addcom.core.fields.MoneyField()),
                ('startup', addcom.core.fields.MoneyField()),
                ('shutdown', addcom.core.fields.MoneyField()),
                ('claim', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='totals', to='claims.claim')),
            ],
            options={
                'ordering': ['pk'],
            },
        ),
        migrations.CreateModel(
            name='Cut',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('unit', models.CharField(blank=True, max_length=64)),
                ('runs', models.JSONField()),
                ('reason', models.TextField()),
                ('made_at', models.DateTimeField()),
                ('lifted_at', models.DateTimeField(null=True)),
                ('cost', models.CharField(max_length=10)),
                ('allowed', addcom.core.fields.MoneyField()),
                ('claim', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='cuts', to='claims.claim')),
                ('replaced_by', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='replaced', to='claims.cut')),
            ],
            options={
                'ordering': ['pk'],
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='SetOff',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('reason', models.TextField()),
                ('made_at', models.DateTimeField()),
                ('lifted_at', models.DateTimeField(null=True)),
                ('unit', models.CharField(max_length=64)),
                ('day', models.DateField()),
                ('amount', addcom.core.fields.MoneyField()),
                ('claim', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='set_offs', to='claims.claim')),
            ],
            options={
                'ordering': ['pk'],
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='StatementDocument',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(max_length=20)),
                ('name', models.CharField(max_length=220)),
                ('received_at', models.DateTimeField()),
                ('removed_at', models.DateTimeField(null=True)),
                ('file', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='core.storedfile')),
                ('statement', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='documents', to='claims.coststatement')),
            ],
            options={
                'ordering': ['pk'],
            },
        ),
        migrations.AddField(
            model_name='document',
            name='source',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='links', to='claims.statementdocument'),
        ),
        migrations.CreateModel(
            name='StatementVersion',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.IntegerField()),
                ('saved_at', models.DateTimeField()),
                ('saved_by', models.CharField(max_length=150)),
                ('units', models.JSONField()),
                ('content', models.JSONField()),
                ('statement', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='versions', to='claims.coststatement')),
            ],
            options={
                'ordering': ['pk'],
            },
        ),
        migrations.CreateModel(
            name='StatementInvoice',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('identity', models.CharField(db_index=True, max_length=640)),
                ('amount', addcom.core.fields.MoneyField()),
                ('version', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='invoices', to='claims.statementversion')),
            ],
        ),
        migrations.CreateModel(
            name='StatementCut',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('reason', models.TextField()),
                ('made_at', models.DateTimeField()),
                ('lifted_at', models.DateTimeField(null=True)),
                ('line', models.TextField()),
                ('allowed', addcom.core.fields.QuantityField()),
                ('replaced_by', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='replaced', to='claims.statementcut')),
                ('statement', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='cuts', to='claims.coststatement')),
                ('version', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='claims.statementversion')),
            ],
            options={
                'ordering': ['pk'],
                'abstract': False,
            },
        ),
        migrations.AddField(
            model_name='claim',
            name='statement_versions',
            field=models.ManyToManyField(related_name='claims', to='claims.statementversion'),
        ),
        migrations.CreateModel(
            name='Valuation',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('stored_basis', models.JSONField()),
                ('stored_working', models.JSONField()),
                ('findings', models.JSONField(null=True)),
                ('calculation', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='claims.calculation')),
                ('claim', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='valuations', to='claims.claim')),
            ],
        ),
        migrations.AddField(
            model_name='adjustment',
            name='valuation',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='claims.valuation'),
        ),
        migrations.AddField(
            model_name='award',
            name='valuation',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='claims.valuation'),
        ),
        migrations.AddField(
            model_name='claim',
            name='valuation',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='claims.valuation'),
        ),
        migrations.AddIndex(
            model_name='coststatement',
            index=models.Index(fields=['participant', 'period'], name='claims_cost_partici_081b5b_idx'),
        ),
        migrations.AddConstraint(
            model_name='statementversion',
            constraint=models.UniqueConstraint(fields=('statement', 'number'), name='one_version_per_number'),
        ),
    ]
