"""Large letters for a terminal, drawn with half blocks from the PC's own fonts."""

from functools import cache, lru_cache

from PIL import Image, ImageDraw, ImageFont

# Windows, macOS, and Linux's usual packages.
_JAPANESE = (
    "msgothic.ttc", "YuGothM.ttc", "ヒラギノ角ゴシック W3.ttc", "Hiragino Sans GB.ttc", "NotoSansCJK-Regular.ttc",
    "NotoSansCJKjp-Regular.otf", "NotoSansCJK-VF.ttc", "ipag.ttf", "ipaexg.ttf", "VL-Gothic-Regular.ttf",
    "TakaoGothic.ttf",
)  # fmt: skip
_BLOCKS = " ▀▄█"
Font = ImageFont.FreeTypeFont | ImageFont.ImageFont


@cache
def _japanese_font() -> ImageFont.FreeTypeFont | None:
    for name in _JAPANESE:
        try:
            return ImageFont.truetype(name, layout_engine=ImageFont.Layout.BASIC)
        except OSError:
            continue
    return None


@cache
def _font(pixels: int, *, latin: bool) -> Font | None:
    if japanese := _japanese_font():
        return japanese.font_variant(size=pixels)
    return ImageFont.load_default(pixels) if latin else None


@lru_cache(256)
def large(words: str, lines: int, *, bold: bool = False) -> tuple[str, ...] | None:
    """That many lines of blocks, or None if the PC has no font for these words."""
    if (font := _font(2 * lines, latin=words.isascii())) is None:
        return None
    _, _, right, bottom = font.getbbox(words, "1")
    picture = Image.new("1", (int(right) + 2 + len(words) * bold, int(bottom) + 2 * lines))
    pen, x = ImageDraw.Draw(picture), 0.0
    for letter in words:
        for shift in range(1 + bold):
            pen.text((round(x) + shift, 0), letter, 1, font)
        x += font.getlength(letter, "1") + bold
    if (box := picture.getbbox()) is None:
        return ("",) * lines
    top = box[1] - max(0, (2 * lines - (box[3] - box[1])) // 2)
    picture = picture.crop((box[0], top, box[2], top + 2 * lines))
    dots, width = picture.convert("L").tobytes(), picture.width
    return tuple(
        "".join(_BLOCKS[bool(dots[y * width + x]) + 2 * bool(dots[(y + 1) * width + x])] for x in range(width))
        for y in range(0, 2 * lines, 2)
    )
