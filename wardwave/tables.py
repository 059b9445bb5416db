"""Files for the commands and the screens, which may not import the readers and writers themselves."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from central.paper import channel_forms, sheets, survey_forms
from central.review.export import write_csv, write_xlsx
from gateway.files.registers import channels, equipment, surveys
from gateway.sweeps.scanning import scan_file
from triage.radio.register import Bar, Register, Registered
from triage.site import Site, Ward
from triage.text import InputError, Language, Text
from wardwave.options import output


def write_channels(site: Site, entries: Sequence[Registered], path: Path | None, style: str) -> None:
    with output(path, binary=style == "xlsx") as file:
        if style == "xlsx":
            write_xlsx(channels.channel_rows(entries), file, site.zone)
        else:
            write_csv(channels.channel_rows(entries), file)


def write_sheets(pages: Sequence[sheets.Sheet], path: Path, language: Language) -> None:
    writers = {".xlsx": sheets.write_xlsx, ".html": sheets.write_html}
    if (write := writers.get(path.suffix.lower())) is None:
        words = Text(
            "{p}: end the name in .xlsx, or in .html for print", "{p}: 拡張子は .xlsx か、印刷用の .html にしてください"
        )
        raise InputError(words(p=path.name))
    with output(path) as file:
        write(pages, file, language)


class LocalFiles:
    read_survey = staticmethod(surveys.read_survey)
    read_devices = staticmethod(equipment.read_devices)
    read_plant = staticmethod(equipment.read_plant)
    scan_file = staticmethod(scan_file)
    write_channels = staticmethod(write_channels)

    @staticmethod
    def read_channels(path: Path) -> tuple[list[Registered], dict[int, Bar], list[Text]]:
        table = channels.read_channels(path)
        return table.entries, table.barred, table.problems

    @staticmethod
    def write_checklist(site: Site, register: Register, path: Path, language: Language) -> None:
        write_sheets(channel_forms.checklist(site, register), path, language)

    @staticmethod
    def write_labels(site: Site, register: Register, ward: str | None, path: Path, language: Language) -> None:
        if path.suffix.lower() != ".html":
            raise InputError(Text("{p}: end the name in .html", "{p}: 拡張子は .html にしてください")(p=path.name))
        labels = channel_forms.labels(site, register, ward, language)
        with output(path) as file:
            file.write(labels.encode())

    @staticmethod
    def write_survey_sheet(
        site: Site,
        ward: Ward,
        register: Register,
        form: survey_forms.Form,
        path: Path,
        language: Language,
        *,
        filled: bool,
        day: date | None = None,
    ) -> None:
        if filled:
            write_sheets(survey_forms.filled(site, ward, register, form, day), path, language)
        else:
            write_sheets(survey_forms.blank(site, ward, register, form), path, language)
