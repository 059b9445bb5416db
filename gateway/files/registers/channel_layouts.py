"""The sources' own channel tables. Each reader gives False for a sheet that is not in its layout."""

import re
from collections.abc import Iterator

from gateway.files.registers.cells import DITTO, PLACE, cell_at, label
from gateway.files.registers.channel_cells import ChannelTable, unread_channels, zone_of
from gateway.files.table import Row, heading_key, noting
from triage.spelling import plain
from triage.text import InputError, Text, folded

CHANNEL = "チャネル,チャンネル,チャネル番号,チャンネル番号,ch,ch番号,ch no,channel no,channel number"
_CHANNEL_KEYS = {heading_key(heading) for heading in ("channel", *CHANNEL.split(","))}
_PLACE_KEYS = {heading_key(heading) for heading in ("place", *PLACE.split(","))}
_MARKS = "○〇◯●◎✓✔レ*"


def _is_zone(cell: str) -> bool:
    return bool(re.match(r"(ゾーン|zone) ?\d", folded(cell)))


def _class_in(rows: list[Row]) -> str:
    title = re.search("([A-E]) ?型", plain(" ".join(cell for row in rows for cell in row.cells)))
    return title[1] if title else ""


def by_zone(rows: list[Row], table: ChannelTable) -> bool:
    """The practical guide's: a block for each zone, and two columns for each band."""

    def pairs(row: Row) -> list[int]:
        keys = [heading_key(cell) for cell in row.cells]
        return [n for n in range(len(keys) - 1) if keys[n] in _CHANNEL_KEYS and keys[n + 1] in _PLACE_KEYS]

    def zone_label(row: Row, before: int) -> str | None:
        return next(filter(_is_zone, row.cells[:before]), None)

    if (start := next((index for index, row in enumerate(rows) if pairs(row)), None)) is None:
        return False
    columns = pairs(rows[start])
    zone_column = any(heading_key(cell) in ("zone", "ゾーン") for cell in rows[start].cells)
    if len(columns) < 2 and (zone_column or not any(zone_label(row, columns[0]) for row in rows)):
        return False
    class_name, zone = _class_in(rows[:start]), ""
    for row in rows:
        zone = zone_label(row, columns[0] or 1) or zone
        for column in columns if row.number > rows[start].number and not pairs(row) else ():
            if place := label(cell_at(row, column + 1)):
                with noting(table.problems, row):
                    table.add(cell_at(row, column), place, class_name, zone=zone_of(zone))
    table.problems += unread_channels(rows, [*columns, *(column + 1 for column in columns)])
    return True


def _blocks(row: Row) -> Iterator[tuple[int, dict[int, str]]]:
    """Each place column of a checklist's header, with the class of each channel column after it."""
    keys = [heading_key(cell) for cell in row.cells[:100]]
    for place in (n for n, key in enumerate(keys) if key in _PLACE_KEYS):
        classes = {}
        for column in range(place + 1, len(keys)):
            if found := re.fullmatch("(?:class)?([a-e])型?(?:ch番号|チャン?ネル(?:番号)?|ch|channel)", keys[column]):
                classes[column] = found[1].upper()
            elif keys[column] == "ch番号" and keys[column + 1 : column + 2] == ["占有するch幅"]:
                classes[column] = "E"
            else:
                break
        if classes:
            yield place, classes


def checklist(rows: list[Row], table: ChannelTable) -> bool:
    """JEITA's: a column for each class. Where all the numbers are printed, the one in use is marked."""
    blocks: list[tuple[int, dict[int, str]]] = []
    lines = []
    for row in rows:
        blocks = (headed := list(_blocks(row))) or blocks
        for column, classes in () if headed else blocks:
            cells = {name: cell_at(row, n) for n, name in classes.items()}
            numbers = {name: cell for name, cell in cells.items() if re.search(r"\d{4}", cell)}
            # Beside a place, a number that is spelt otherwise, or a spreadsheet's error, is read or reported.
            if not numbers and label(cell_at(row, column)):
                numbers = {name: cell for name, cell in cells.items() if re.match(r"\d\D\d{3}|#|nan$", folded(cell))}
            lines.append((row, column, numbers))
    # Where only the numbers in use are written, a place holds for the rows below it too.
    printed, above = any(len(numbers) > 1 or "E" in numbers for *_, numbers in lines), dict[int, str]()
    for row, column, numbers in lines:
        place = label(cell_at(row, column))
        above[column] = place = above.get(column, "") if place in DITTO or not (place or printed) else place
        with noting(table.problems, row):
            _checklist_line(place, numbers, table)
    return bool(blocks)


def _checklist_line(place: str, cells: dict[str, str], table: ChannelTable) -> None:
    marked = {name: cell.strip(_MARKS + " 　") for name, cell in cells.items() if cell != cell.strip(_MARKS)}
    if len(cells) > 1 and place and not marked:
        if not table.bars(next(iter(cells.values())), place):
            raise InputError(
                Text(
                    "{p} could be class {k}; put ○ before the number in use, or leave only that one",
                    "{p} は {k} 型のどれか不明です。使用する番号に ○ を付けるか、他の番号を消してください",
                )(p=place[:40], k=", ".join(cells))
            )
        return
    for name, cell in (marked or (cells if place else {})).items():
        table.add(cell.removesuffix("BAN").strip(), place, "BAN" if cell.endswith("BAN") else name)


def combinations(rows: list[Row], table: ChannelTable) -> bool:
    """JEITA's table of a zone's channels: the zone and its place head a block, and a mark means in use."""
    heads = [n for n, row in enumerate(rows) if row.cells[:1] == ["使用中"] and any(map(_is_zone, row.cells))]
    class_name, zone, place = "", "", ""
    for index, row in enumerate(rows if heads else ()):
        if index in heads:
            zone, after = next(filter(_is_zone, row.cells)), row.cells[::-1]
            place = label(" ".join(reversed(after[: after.index("場所")]))) if "場所" in after else ""
        elif not re.search(r"\d{4}", plain(cell_at(row, 1))):
            class_name = _class_in([row]) or class_name
        elif row.cells[0] and zone:
            with noting(table.problems, row):
                table.add(row.cells[1], place, class_name, cell_at(row, 2), zone=zone_of(zone))
    return bool(heads)
