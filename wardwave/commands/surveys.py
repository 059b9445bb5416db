"""`wardwave survey …`."""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Annotated, Literal

import typer

from triage.commands import RecordSurvey
from triage.radio.surveys import trends
from triage.radio.surveys.points import DBM_TO_DBUV, GRADES, TOO_STRONG, Point, field_strength_dbuv_m
from triage.radio.surveys.standing import Standing, standings, surveyed_share, too_strong_words
from triage.spelling import day
from triage.text import Text, joined, located
from wardwave import options
from wardwave.commands.channels import PaperFile
from wardwave.commands.convert import Columns, Order
from wardwave.commands.register import Store, StoreDb, User
from wardwave.options import Broker, InputFile, Json, SiteFile

Decibels = Annotated[float, typer.Option(min=-200, max=200)]


def _findings(points: list[Point], ward: str) -> Iterator[Text]:
    """What no single reading shows, and levels that are too high."""
    for room, each in standings(points, ward).items():
        if len(each.readings) > 1 or each.grade == "poor":
            yield Text("{r} as a whole: {v} ({f})", "{r} の総合判定: {v}({f})")(r=room, v=each.verdict, f=each.figures)
        if each.too_strong:
            yield too_strong_words(room, each.too_strong)
    yield from trends.changes(points, ward)


def _room_as_json(ward: str, room: str, standing: Standing, declining: set[str]) -> dict[str, object]:
    lowest, highest = standing.spread_db or (None, None)
    return {
        "ward": ward,
        "room": room,
        "grade": standing.grade,
        "readings": len(standing.readings),
        "lowest_cn_db": lowest,
        "highest_cn_db": highest,
        "passes": not standing.fails,
        "declining": room in declining,
    }


def grade(file: InputFile, as_json: Json = False, columns: Columns = None, order: Order = None) -> None:
    """Grade each point of a survey sheet, and each room on all its readings."""
    from gateway.files.registers.surveys import read_survey

    points, problems = read_survey(file, columns or (), order)
    options.report_problems(file, problems)
    wards = list(dict.fromkeys(point.ward for point in points))
    findings = [located(w, each) if len(wards) > 1 else each for w in wards for each in _findings(points, w)]
    if as_json:
        fields = ("room", "point", "cn_db", "grade", "level_ok")
        declining = {ward: {each.room for each in trends.declines(points, ward)} for ward in wards}
        rooms = [_room_as_json(w, *item, declining[w]) for w in wards for item in standings(points, w).items()]
        graded = [{name: getattr(point, name) for name in fields} for point in points]
        options.print_json([{"points": graded, "rooms": rooms, "findings": [*map(options.words, findings)]}])
    else:
        for point in points:
            verdict = [GRADES[point.grade]] if point.level_ok is not False or point.grade == "poor" else []
            where = " ".join(str(part) for part in (point.date, point.room, point.point) if part)
            options.show(located(where, joined([point.figure, *verdict, *[TOO_STRONG] * (point.level_ok is False)])))
        options.show(*findings)
    raise typer.Exit(bool(problems) or any(point.grade == "poor" or point.level_ok is False for point in points))


def import_survey(
    file: InputFile,
    site_file: SiteFile,
    db: StoreDb = None,
    broker: Broker = None,
    user: User = None,
    columns: Columns = None,
    order: Order = None,
    corrects: Annotated[bool, typer.Option("--correct", help="Also replace that day's failed readings.")] = False,
) -> None:
    """Store a survey, and compare it with those before."""
    from gateway.files.registers.surveys import read_survey

    points, problems = read_survey(file, columns or (), order)
    options.report_problems(file, problems)
    store = Store(site_file, db, broker, user)
    register, today = store.change(RecordSurvey(points=points, corrects=corrects)), datetime.now(store.site.zone).date()
    options.show(Text("points stored: {n}", "保存した測定値: {n}件")(n=len(points)))
    days = {point.date for point in points}
    if sum(bool(p.failings) for p in register.surveys if p.date in days) > sum(bool(p.failings) for p in points):
        kept = Text(
            "failed readings stored earlier for the same day still count; --correct replaces those at these points",
            "同じ日の保存済みの不良値は残ります。誤記の訂正には --correct を付けてください",
        )
        options.say(kept)
    if (last := max(point.day for point in points)) > today:
        options.say(
            Text("{d} is in the future, and counts only from then", "{d} は未来の日付です。その日まで反映されません")(
                d=last
            )
        )
    for ward in store.site.wards:
        if rooms := standings(register.surveys, ward.id):
            said = (
                surveyed_share([room.id for room in ward.rooms], rooms, today)[1],
                *_findings(register.surveys, ward.id),
            )
            options.show(*(located(ward.id, each) for each in said))


def sheet(
    site_file: SiteFile,
    ward: Annotated[str, typer.Option(metavar="ID")],
    out: PaperFile,
    form: Annotated[
        Literal["aij", "guide"], typer.Option(help="The AIJ's record sheet, or the guide's 付表3-1.")
    ] = "aij",
    filled: Annotated[bool, typer.Option("--filled", help="With the latest survey; by default it is blank.")] = False,
    on: Annotated[str | None, typer.Option("--date", metavar="DATE", help="With the survey of that day.")] = None,
    db: StoreDb = None,
    broker: Broker = None,
    user: User = None,
) -> None:
    """Write a survey sheet, blank for the next survey or filled in."""
    from wardwave.tables import LocalFiles

    store, filled = Store(site_file, db, broker, user), filled or on is not None
    chosen, register = options.ward_of(store.site, ward), store.read() if filled else store.read_if_given()
    LocalFiles.write_survey_sheet(
        store.site, chosen, register, form, out, options.language(), filled=filled, day=day(on) if on else None
    )
    options.say(options.WROTE(p=out))


def field_strength(
    reading: Decibels, antenna_factor_db: Decibels, cable_loss_db: Decibels = 0, unit: Literal["dBuV", "dBm"] = "dBuV"
) -> None:
    """Turn an analyser's reading into field strength, for a survey before antennas are laid."""
    reading_dbuv = reading + (DBM_TO_DBUV if unit == "dBm" else 0)
    print(f"{field_strength_dbuv_m(reading_dbuv, antenna_factor_db, cable_loss_db):.1f} dBµV/m")


SURVEY: dict[str, Callable[..., None]] = {
    "grade": grade,
    "import": import_survey,
    "sheet": sheet,
    "field-strength": field_strength,
}
