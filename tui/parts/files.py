"""What the screens may do with files. The command line supplies it, since only it may import the readers."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Protocol

from triage.radio.devices import Device
from triage.radio.foreign import Scan
from triage.radio.register import Bar, Recorded, Register, Registered
from triage.radio.surveys.points import Point
from triage.site import Site, Ward
from triage.text import Language, Text


class Files(Protocol):
    def read_channels(self, path: Path) -> tuple[list[Registered], dict[int, Bar], list[Text]]: ...
    def read_survey(self, path: Path) -> tuple[list[Point], list[Text]]: ...
    def read_devices(self, path: Path) -> tuple[list[Device], list[Text]]: ...
    def read_plant(self, path: Path) -> tuple[list[Recorded], list[Text]]: ...
    def scan_file(self, path: Path, register: Register, *, ours_off: bool) -> tuple[Scan, list[Text]]: ...
    def write_channels(self, site: Site, entries: Sequence[Registered], path: Path, style: str) -> None: ...
    def write_checklist(self, site: Site, register: Register, path: Path, language: Language) -> None: ...
    def write_labels(
        self, site: Site, register: Register, ward: str | None, path: Path, language: Language
    ) -> None: ...
    def write_survey_sheet(
        self,
        site: Site,
        ward: Ward,
        register: Register,
        form: Literal["aij", "guide"],
        path: Path,
        language: Language,
        *,
        filled: bool,
    ) -> None: ...
