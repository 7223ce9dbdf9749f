"""The first schema, and the station's identity."""

import uuid

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "records",
        sa.Column("seq", sa.Integer, primary_key=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("experiment", sa.Text),
        sa.Column("body", sa.Text, nullable=False),
        sa.UniqueConstraint("kind", "id", name="records_once"),
        sqlite_autoincrement=True,
    )
    op.create_index("records_by_experiment", "records", ["experiment", "kind"])
    op.create_table(
        "personal_details",
        sa.Column("experiment", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("body", sa.Text, nullable=False),
    )
    memory = op.create_table(
        "memory",
        sa.Column("topic", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("value", sa.JSON, nullable=False),
    )
    op.bulk_insert(memory, [{"topic": "station", "name": "id", "value": str(uuid.uuid4())}])
