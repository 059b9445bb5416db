"""Table files for the commands and the screens, which may not import the readers and writers themselves."""

from collections.abc import Sequence
from pathlib import Path

from central.review.export import write_csv, write_xlsx
from gateway.files import registers
from triage.radio.register import Registered
from triage.site import Site
from wardwave.options import output


def write_channels(site: Site, entries: Sequence[Registered], path: Path | None, style: str) -> None:
    with output(path, binary=style == "xlsx") as file:
        if style == "xlsx":
            write_xlsx(registers.channel_rows(entries), file, site.zone)
        else:
            write_csv(registers.channel_rows(entries), file)


class LocalFiles:
    read_channels = staticmethod(registers.read_channels)
    read_survey = staticmethod(registers.read_survey)
    read_devices = staticmethod(registers.read_devices)
    write_channels = staticmethod(write_channels)
