import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from central.service import inbox
from central.store import schema
from central.store.database import connected, open_database
from triage.text import InputError


def test_a_flooding_gateway_is_bounded_and_starves_nobody():
    dropped = []
    box = inbox.Inbox(dropped.append)
    for _ in range(2_000):
        box.put("flood", b"x" * 10_000)
    box.put("quiet", b"alarm")
    assert set(dropped) == {"flood"} and box.size < inbox.SENDER_BYTES + 10_000
    assert [topic for topic, _ in box.take()].index("quiet") <= 4


def test_many_senders_together_stay_under_the_cap():
    box = inbox.Inbox(lambda _: None)
    box.put("quiet", b"alarm")
    for sender in range(100):
        box.put(f"flood{sender}", b"x" * 1_000_000)
    assert box.size <= inbox.TOTAL_BYTES and box.take()[0] == ("quiet", b"alarm")
    while box.take():
        pass
    assert box.size == 0


def test_the_migrations_build_the_schema_that_the_code_uses(db):
    with connected(db, create=True) as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


def test_a_database_from_a_newer_version_is_left_alone(db):
    with connected(db, create=True) as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(InputError, match="from a newer Wardwave"):
        open_database(db, create=True)
