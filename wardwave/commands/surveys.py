"""`wardwave survey …` and `wardwave devices …`."""

from collections.abc import Callable
from typing import Annotated, Literal

import typer

from triage.commands import RecordDevices, RecordSurvey
from triage.radio import devices, surveys
from triage.text import Text, joined, printable
from wardwave import options
from wardwave.commands.convert import Columns, Order
from wardwave.commands.register import Store, StoreDb, User
from wardwave.options import Broker, InputFile, Json, Lang, SiteFile

Decibels = Annotated[float, typer.Option(min=-200, max=200)]


def grade(
    file: InputFile, as_json: Json = False, columns: Columns = None, order: Order = None, lang: Lang = None
) -> None:
    """Grade each point of a survey sheet."""
    from gateway.files.registers import read_survey

    points, problems = read_survey(file, columns or (), order)
    options.report_problems(file, problems)
    if as_json:
        fields = ("room", "point", "cn_db", "grade", "level_ok")
        options.print_json([{"points": [{name: getattr(point, name) for name in fields} for point in points]}])
    for point in () if as_json else points:
        parts = [Text("{r} {p}: C/N {cn:g} dB", "{r} {p}: C/N {cn:g} dB")(r=point.room, p=point.point, cn=point.cn_db)]
        parts += [surveys.GRADES[point.grade]]
        parts += (
            []
            if point.level_ok
            else [Text("the level is too high: attenuate", "レベルが高すぎます。減衰器を入れてください")]
        )
        print(printable(joined(parts).to(options.language(lang))))
    raise typer.Exit(bool(problems) or any(point.grade == "poor" or not point.level_ok for point in points))


def import_survey(
    file: InputFile,
    site_file: SiteFile,
    db: StoreDb = None,
    broker: Broker = None,
    user: User = None,
    columns: Columns = None,
    order: Order = None,
    lang: Lang = None,
) -> None:
    """Store a survey, and compare it with the one before."""
    from gateway.files.registers import read_survey

    points, problems = read_survey(file, columns or (), order)
    options.report_problems(file, problems)
    store = Store(site_file, db, broker, user)
    register = store.change(RecordSurvey(points=points))
    print(f"points stored: {len(points)}")
    for ward in store.site.ward:
        for change in surveys.changes(register.surveys, ward):
            print(printable(f"{ward}: {change.to(options.language(lang))}"))


def field_strength(
    reading: Decibels, antenna_factor_db: Decibels, cable_loss_db: Decibels = 0, unit: Literal["dBuV", "dBm"] = "dBuV"
) -> None:
    """Turn an analyser's reading into field strength, for a survey before antennas are laid."""
    reading_dbuv = reading + (surveys.DBM_TO_DBUV if unit == "dBm" else 0)
    print(f"{surveys.field_strength_dbuv_m(reading_dbuv, antenna_factor_db, cable_loss_db):.1f} dBµV/m")


def check_devices(file: InputFile, as_json: Json = False, columns: Columns = None, lang: Lang = None) -> None:
    """Judge each device of a list against its system's limits."""
    from gateway.files.registers import read_devices

    (listed, problems), language = read_devices(file, columns or ()), options.language(lang)
    options.report_problems(file, problems)
    judged = []
    for device in listed:
        faults = devices.faults(device)
        verdict = {
            "conforms": None if faults is None else not faults,
            "findings": [f.to(language) for f in faults or ()],
        }
        judged.append({"name": device.name, **verdict, "carrier_sense_dbm": device.carrier_sense_dbm})
        if not as_json:
            print(printable(f"{device.name} ({device.system}): {devices.summary(device).to(language)}"))
    if as_json:
        options.print_json([{"devices": judged}])
    raise typer.Exit(bool(problems) or any(entry["findings"] for entry in judged))


def import_devices(
    file: InputFile,
    site_file: SiteFile,
    db: StoreDb = None,
    broker: Broker = None,
    user: User = None,
    columns: Columns = None,
) -> None:
    """Add a list to the register of devices. One with the same name and place is replaced."""
    from gateway.files.registers import read_devices

    listed, problems = read_devices(file, columns or ())
    options.report_problems(file, problems)
    register = Store(site_file, db, broker, user).change(RecordDevices(devices=listed))
    print(f"devices in the register: {len(register.devices)}")


SURVEY: dict[str, Callable[..., None]] = {"grade": grade, "import": import_survey, "field-strength": field_strength}
DEVICES: dict[str, Callable[..., None]] = {"check": check_devices, "import": import_devices}
