"""`wardwave devices …` and `wardwave plant …`."""

from collections.abc import Callable
from datetime import datetime

import typer

from triage.commands import RecordDevices, RecordPlant
from triage.radio import devices
from triage.radio.plant import drawing
from triage.radio.plant.checks import check
from triage.radio.register import Register
from triage.site import Site
from triage.text import Text, located, verbatim
from wardwave import options
from wardwave.commands.convert import Columns
from wardwave.commands.register import Store, StoreDb, User
from wardwave.options import Broker, InputFile, Json, SiteFile


def check_devices(
    file: InputFile,
    as_json: Json = False,
    columns: Columns = None,
) -> None:
    """Judge each device of a list against its system's limits."""
    from gateway.files.registers.equipment import read_devices

    (listed, problems), language = read_devices(file, columns or ()), options.language()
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
            options.show(located(f"{device.name} ({device.system})", devices.summary(device)))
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
    from gateway.files.registers.equipment import read_devices

    listed, problems = read_devices(file, columns or ())
    options.report_problems(file, problems)
    register = Store(site_file, db, broker, user).change(RecordDevices(devices=listed))
    options.show(Text("devices in the register: {n}", "登録済みの無線機器: {n}台")(n=len(register.devices)))


def _show_plant(site: Site, register: Register, *, as_json: bool) -> None:
    year, wards, failed = datetime.now(site.zone).year, [], False
    for ward in site.wards:
        plant, checked = register.plant(ward), check(ward, register, year)
        failed = failed or any(each.severity == "error" for each in checked.findings)
        findings = [
            {"rule": each.rule, "severity": each.severity, "parts": each.parts}
            | {"source": options.words(each.source), "message": options.words(each.message)}
            for each in checked.findings
        ]
        parts = [
            part.model_dump(exclude={"at"}) | {"rooms": plant.heard_through(part)} for part in plant.parts.values()
        ]
        unchecked = [options.words(each) for each in checked.unchecked]
        wards.append({"ward": ward.id, "parts": parts, "findings": findings, "unchecked": unchecked})
        if not as_json:
            options.show(verbatim(ward.name), *(line.words for line in drawing.lines(plant)))
            options.show(*(options.finding(each.severity, each.rule, each.message) for each in checked.findings))
            options.show(*filter(None, [checked.gaps]), verbatim(""))
    if as_json:
        options.print_json([{"wards": wards}])
    raise typer.Exit(failed)


def check_plant(
    site_file: SiteFile, as_json: Json = False, db: StoreDb = None, broker: Broker = None, user: User = None
) -> None:
    """Draw each ward's plant, and check it against the guide and the AIJ guideline."""
    store = Store(site_file, db, broker, user)
    _show_plant(store.site, store.read_if_given(), as_json=as_json)


def import_plant(
    file: InputFile,
    site_file: SiteFile,
    db: StoreDb = None,
    broker: Broker = None,
    user: User = None,
    columns: Columns = None,
) -> None:
    """Add a list of parts to the register, and check the plant. Empty cells leave a known part as it was."""
    from gateway.files.registers.equipment import read_plant

    parts, problems = read_plant(file, columns or ())
    options.report_problems(file, problems)
    store = Store(site_file, db, broker, user)
    _show_plant(store.site, store.change(RecordPlant(parts=parts, fills_in=True)), as_json=False)


DEVICES: dict[str, Callable[..., None]] = {"check": check_devices, "import": import_devices}
PLANT: dict[str, Callable[..., None]] = {"check": check_plant, "import": import_plant}
