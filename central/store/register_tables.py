"""The register in its own tables: a row for each entry, in the register's order."""

import json

from sqlalchemy import Connection, Table, delete, select

from central.store import schema
from central.store.rows import Row, insert
from triage.radio.register import REGISTER, Register
from triage.site import Site

# Each of the register's lists, its table, and the fields that the table repeats for searching.
_LISTS: dict[str, tuple[Table, tuple[str, ...]]] = {
    "transmitters": (schema.transmitters, ("channel", "place")),
    "proposals": (schema.proposals, ("id",)),
    "barred": (schema.barred_channels, ("channel",)),
    "devices": (schema.devices, ("name", "place")),
    "surveys": (schema.survey_points, ("ward", "room", "date")),
    "parts": (schema.plant_parts, ("ward",)),
    "dead_spots": (schema.dead_spots, ("ward",)),
    "remedies": (schema.remedies, ("ward",)),
    "confirmations": (schema.confirmations, ("ward",)),
}

Rows = dict[Table, list[Row]]


def rows_of(site: str, register: Register) -> Rows:
    stored = REGISTER.dump_python(register, mode="json")
    rows: Rows = {schema.registers: [(site, register.proposed, register.confirmed_at)]}
    for name, (table, searched) in _LISTS.items():
        rows[table] = [
            (site, position, *(entry[field] for field in searched), json.dumps(entry, ensure_ascii=False))
            for position, entry in enumerate(stored[name])
        ]
    return rows


def save(connection: Connection, site: str, rows: Rows) -> None:
    for table, entries in rows.items():
        connection.execute(delete(table).where(table.c.site == site))
        insert(connection, table, entries)


def load(connection: Connection, site: Site) -> Register:
    """A database that has none yet gets the site file's."""
    head = connection.execute(select(schema.registers).where(schema.registers.c.site == site.id)).first()
    if head is None:
        return Register.of(site)
    stored = {"proposed": head.proposed, "confirmed_at": head.confirmed_at}
    for name, (table, _) in _LISTS.items():
        bodies = connection.scalars(select(table.c.body).where(table.c.site == site.id).order_by(table.c.position))
        stored[name] = [json.loads(body) for body in bodies]
    return REGISTER.validate_python(stored)
