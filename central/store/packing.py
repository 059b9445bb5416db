"""Imported history and checkpoints are stored compressed, since they repeat the same few words over and over.

`packing_1.txt` is part of the stored format and must never change. A better one gets a new file and a new mark.
"""

import binascii
from functools import cache
from importlib.resources import files
from threading import local

import zstandard

_MARK = "1:"  # JSON begins with a brace
_coders = local()  # they cannot be shared between threads


@cache
def _dictionary() -> zstandard.ZstdCompressionDict:
    samples = files("central.store").joinpath("packing_1.txt").read_bytes().replace(b"\r\n", b"\n")
    dictionary = zstandard.ZstdCompressionDict(samples, zstandard.DICT_TYPE_RAWCONTENT)
    dictionary.precompute_compress(level=3)
    return dictionary


def pack(text: str) -> str:
    if not hasattr(_coders, "packer"):
        _coders.packer = zstandard.ZstdCompressor(dict_data=_dictionary())
    return _MARK + binascii.b2a_base64(_coders.packer.compress(text.encode()), newline=False).decode()


def unpack(stored: str) -> str:
    """What was never packed comes back as it is."""
    if not stored.startswith(_MARK):
        return stored
    if not hasattr(_coders, "unpacker"):
        _coders.unpacker = zstandard.ZstdDecompressor(dict_data=_dictionary())
    try:
        return str(_coders.unpacker.decompress(binascii.a2b_base64(stored[len(_MARK) :])), "utf-8")
    except zstandard.ZstdError as error:
        raise ValueError(f"damaged: {error}") from None
