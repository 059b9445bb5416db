"""A first site file, from the wards and beds that logs name."""

from collections.abc import Iterable

from gateway.files.site_draft import SiteDraft, WardDraft


def site_toml(places: Iterable[tuple[str, str]], timezone: str) -> str:
    """Each place is a ward and a bed, either of which may be empty."""
    wards: dict[str, WardDraft] = {}
    for name, bed in sorted({(ward[:90] or "ward", bed[:100]) for ward, bed in places}):
        ward = wards.setdefault(name, WardDraft(name, name))
        if bed:
            ward.add_bed(bed)
    remark = "Made from an alarm log. Put in the hospital's name, and each ward's zone and floor."
    return SiteDraft("Hospital", timezone, remark, list(wards.values())).toml()
