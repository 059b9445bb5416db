"""A ward's floor plan, ready to be drawn inside the report."""

import base64
import io
from dataclasses import dataclass
from pathlib import Path

from PIL import Image, ImageOps

from triage.site import Site, Ward
from triage.text import InputError, Text

MOST_PIXELS = 100_000_000
PRINTED_PIXELS = 2_000  # across an A4 page, nearly 300 dpi


@dataclass
class FloorPlan:
    picture: str  # as a data URL
    width: int  # of the original, in whose pixels things are placed
    height: int


def load_all(site: Site, folder: Path) -> tuple[dict[str, FloorPlan], dict[str, Text]]:
    """By ward: the plans, and why the others cannot be used. `folder` is the site file's."""
    plans, faults = dict[str, FloorPlan](), dict[str, Text]()
    for ward in site.wards:
        try:
            plans |= {ward.id: _load(ward, folder / ward.plan.image)} if ward.plan else {}
        except InputError as error:
            faults[ward.id] = error.text
    return plans, faults


def _load(ward: Ward, path: Path) -> FloorPlan:
    try:
        with Image.open(path, formats=("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP")) as opened:
            if opened.width * opened.height > MOST_PIXELS:
                raise Image.DecompressionBombError(f"over {MOST_PIXELS:,} pixels")
            deep = opened.mode.startswith("I")  # 16 bits of grey, as some scanners save
            upright = ImageOps.exif_transpose(opened)
            upright = (upright.convert("I").point(lambda grey: grey * (1 / 256)) if deep else upright).convert("RGBA")
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        words = Text(
            "The floor plan {p} cannot be read as an image ({why}), so the rooms are shown as tiles.",
            "平面図 {p} を画像として読めないため、タイルで表示します({why})。",
        )
        why = Text("there is no such file", "ファイルがありません")
        why = (
            why
            if isinstance(error, FileNotFoundError)
            else Text("not a picture, or too large", "未対応の形式か、大きすぎます")
        )
        raise InputError(words(p=path.name, why=why)) from None
    size, saved = upright.size, io.BytesIO()
    placed = [spot for room in ward.rooms for spot in room.at] + [
        s for part in (*ward.antennas, *ward.plant) for s in part.at
    ]
    if any(x > size[0] or y > size[1] for x, y in placed):
        words = Text(
            "Something is placed outside the {w}×{h} pixels of {p}, so the rooms are shown as tiles.",
            "平面図 {p}({w}×{h} ピクセル)の外に配置されたものがあるため、タイルで表示します。",
        )
        raise InputError(words(p=path.name, w=size[0], h=size[1]))
    upright.thumbnail((PRINTED_PIXELS, PRINTED_PIXELS))
    Image.alpha_composite(Image.new("RGBA", upright.size, "white"), upright).convert("RGB").quantize(64).save(
        saved, "PNG"
    )
    return FloorPlan(f"data:image/png;base64,{base64.b64encode(saved.getvalue()).decode()}", *size)
