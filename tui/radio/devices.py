"""The register of other radio equipment and sources of noise."""

from typing import ClassVar, get_args

from rich.text import Text as Styled
from textual import work
from textual.app import ComposeResult
from textual.binding import BindingType

from triage import spelling
from triage.commands import RecordDevices
from triage.radio import devices
from triage.radio.devices import Device, System
from triage.text import Text, verbatim
from tui.parts.chrome import Painted
from tui.parts.dialogs import Field, Values, command_form
from tui.parts.rows import Rows
from tui.parts.shell import ENGINEER, Key, bindings
from tui.parts.styles import BAD, DIM, cells, fit, line
from tui.radio.base import ADD, IMPORT, NO_YES, PLACE, REMOVE, RegisterView

NAME, SYSTEM = Text("Device", "機器名"), Text("System", "方式")
SYSTEMS = {name: verbatim(name) for name in get_args(System)} | {
    "telecontrol": Text("telecontrol", "テレコン"),
    "noise": Text("noise", "ノイズ源"),
    "other": Text("other", "その他"),
}
_FIGURES = {
    "centre_mhz": Text("Centre (MHz)", "周波数 (MHz)"),
    "bandwidth_khz": Text("Bandwidth (kHz)", "帯域幅 (kHz)"),
    "power_mw": Text("Power (mW)", "電力 (mW)"),
    "seconds_per_hour": Text("Seconds an hour", "毎時の送信秒数"),
    "bursts_per_hour": Text("Bursts an hour", "毎時の送信回数"),
}
_WIDTHS = (30, 11, 9, 4)


class DevicesView(RegisterView):
    TITLE = Text("Devices", "機器")
    KEYS: ClassVar[list[Key]] = [
        Key("n", "add", ADD, ENGINEER),
        Key("d", "remove", REMOVE, ENGINEER),
        Key("i", "import", IMPORT, ENGINEER),
    ]
    BINDINGS: ClassVar[list[BindingType]] = bindings(KEYS)

    def compose(self) -> ComposeResult:
        empty = self.app.t(Text("No devices are registered", "登録された機器はありません"))
        self.rows: Rows[Device] = Rows(self._draw, lambda device: (device.name, device.place), 2, empty)
        yield Painted(
            cells([self.app.t(NAME), self.app.t(SYSTEM), "MHz", "Ch", self.app.t(PLACE)], _WIDTHS), classes="columns"
        )
        yield self.rows

    async def load(self) -> None:
        await super().load()
        self.rows.show(self.register.devices)

    def _draw(self, device: Device, width: int) -> list[Styled]:
        values = [device.name, self.app.t(SYSTEMS[device.system]), device.centre_mhz, device.channel, device.place]
        return [
            cells(values, _WIDTHS),
            line(fit(f"  {self.app.t(devices.summary(device))}", width), BAD if devices.faults(device) else DIM),
        ]

    def action_add(self) -> None:
        def build(values: Values) -> RecordDevices:
            figures = {name: spelling.number(values[name]) if values[name] else None for name in _FIGURES}
            return RecordDevices.model_validate({"devices": [values | figures]})

        fields = [
            Field("system", SYSTEM, "telecontrol", SYSTEMS),
            self.ward_field("place", Text("Nearest ward", "最寄りの病棟")),
        ]
        fields += [Field("carrier_sense", Text("Carrier sense", "キャリアセンス"), "no", NO_YES), Field("name", NAME)]
        command_form(
            self, Text("Add a device", "機器を追加"), fields + [Field(*item) for item in _FIGURES.items()], build
        )

    @work
    async def action_remove(self) -> None:
        if (device := self.rows.selected) and await self.agrees_to_remove(verbatim(device.name)):
            self.app.send(RecordDevices(remove=[(device.name, device.place)]), self.reload)

    def action_import(self) -> None:
        self.import_file(lambda files, path: files.read_devices(path), lambda listed, _: RecordDevices(devices=listed))
