"""The one writer: each batch is a single transaction."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from sqlalchemy import Connection, Engine, delete, func, select, update

from central.store import register_tables, schema
from central.store.database import transaction
from central.store.finder import not_stored
from central.store.lease import Lease, TakenError
from central.store.packing import pack
from central.store.rows import AuditRow, EventRow, Row, insert, placeholder
from triage.site import Site

KEPT_REJECTIONS = 1_000


@dataclass
class Batch:
    now: float = 0
    events: dict[str, EventRow] = field(default_factory=dict)  # by body
    alarms: dict[str, Row] = field(default_factory=dict)
    incidents: dict[str, Row] = field(default_factory=dict)
    merges: dict[str, str] = field(default_factory=dict)
    stays: dict[str, Row] = field(default_factory=dict)
    audit: list[AuditRow] = field(default_factory=list)
    rejections: list[Row] = field(default_factory=list)
    level_hours: list[list[Row]] = field(default_factory=list)  # one list for each checkpoint
    checkpoint: tuple[str, str] | None = None  # the site and the state
    register: register_tables.Rows | None = None  # the whole of it, where it has changed
    unchecked: bool = False  # some of it may be stored already
    stored: dict[str, dict[str, None]] = field(default_factory=dict)  # receipts owed, by gateway
    rejected: dict[str, list[dict[str, str | None]]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.events or self.alarms or self.incidents or self.audit or self.stored or self.rejected)

    def absorb(self, later: "Batch") -> None:
        """Takes in what has happened since this batch failed."""
        self.events |= later.events
        self.alarms |= later.alarms
        self.incidents |= later.incidents
        self.merges |= later.merges
        self.stays |= later.stays
        self.audit += later.audit
        self.rejections = (self.rejections + later.rejections)[-KEPT_REJECTIONS:]
        self.level_hours += later.level_hours
        self.stored = {g: self.stored.get(g, {}) | later.stored.get(g, {}) for g in self.stored | later.stored}
        self.rejected |= later.rejected
        self.register = later.register or self.register
        self.unchecked = True


def repoint_alarms(connection: Connection, site: str, merges: dict[str, str]) -> None:
    table = schema.alarms
    for absorbed, survivor in merges.items():
        while survivor in merges:
            survivor = merges[survivor]
        connection.execute(
            update(table).where(table.c.site == site, table.c.incident == absorbed), {"incident": survivor}
        )


class Writer:
    def __init__(self, database: Engine, site: Site) -> None:
        self.database, self.site, self.term = database, site, 0
        self._lease = Lease(database, site.id)

    def take_over(self) -> None:
        """Raises TakenError while another central is writing."""
        table = schema.sites
        with self.connected() as connection, transaction(connection):
            insert(connection, table, [(self.site.id, self.site.site.timezone, 0, 0.0, 0.0)], "keep")
            claim = update(table).where(table.c.site == self.site.id).returning(table.c.term)
            claim = claim.values(term=table.c.term + 1, timezone=self.site.site.timezone)
            self.term = connection.execute(claim).scalar_one()

    def standby_is_ready(self) -> bool:
        with self.connected():
            return self._lease.standby_is_ready()

    def close(self) -> None:
        self._lease.release()

    @contextmanager
    def connected(self) -> Iterator[Connection]:
        try:
            returning = self.term and not self._lease.held
            connection = self._lease.connection()
            term = select(schema.sites.c.term).where(schema.sites.c.site == self.site.id)
            if returning and connection.execute(term).scalar() != self.term:
                raise TakenError  # a standby has written meanwhile, so what we hold in memory is out of date
            yield connection
        except BaseException:
            self._lease.drop_connection()
            raise

    def commit(self, batch: Batch) -> None:
        site = self.site.id
        with self.connected() as connection, transaction(connection):
            events, audit = list(batch.events.values()), batch.audit
            if batch.unchecked:
                events, audit = not_stored(connection, site, events), self._not_audited(connection, audit)
            insert(connection, schema.events, events)
            insert(connection, schema.alarms, batch.alarms.values(), "replace")
            insert(connection, schema.incidents, batch.incidents.values(), "replace")
            repoint_alarms(connection, site, batch.merges)
            insert(connection, schema.stays, batch.stays.values(), "replace")
            insert(connection, schema.audit, audit)
            for sums in batch.level_hours:
                insert(connection, schema.level_hours, sums, "add")
            if batch.rejections:
                self._log_rejections(connection, batch.rejections)
            if batch.register:
                register_tables.save(connection, site, batch.register)
            if batch.checkpoint:
                seq = connection.execute(select(func.max(schema.events.c.seq))).scalar() or 0
                config, state = batch.checkpoint  # alarms wait for this commit, and megabytes take long to write
                insert(connection, schema.checkpoints, [(site, seq, config, pack(state))], "replace")
            mark = placeholder(connection)
            connection.exec_driver_sql(f'UPDATE sites SET "now" = {mark} WHERE site = {mark}', (batch.now, site))

    def _not_audited(self, connection: Connection, rows: list[AuditRow]) -> list[AuditRow]:
        table = schema.audit
        seen = select(table.c.seq).where(table.c.site == self.site.id).limit(1)
        return [r for r in rows if not connection.scalar(seen.where(table.c.command == r.command, table.c.at == r.at))]

    def _log_rejections(self, connection: Connection, rows: list[Row]) -> None:
        table = schema.rejections
        insert(connection, table, rows)
        ours = table.c.site == self.site.id
        first_extra = select(table.c.seq).where(ours).order_by(table.c.seq.desc()).offset(KEPT_REJECTIONS).limit(1)
        connection.execute(delete(table).where(ours, table.c.seq <= first_extra.scalar_subquery()))
