"""Distances on a ward's floor plan, in metres."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from math import dist

from triage.radio.plant.parts import Part, Pixel
from triage.site import Room, Ward


def _to_segment(point: Pixel, a: Pixel, b: Pixel) -> float:
    along = (point[0] - a[0]) * (b[0] - a[0]) + (point[1] - a[1]) * (b[1] - a[1])
    share = min(1, max(0, along / dist(a, b) ** 2)) if a != b else 0
    return dist(point, (a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])))


def _to_part(point: Pixel, part: Part) -> float:
    """A leaky cable is placed by its route."""
    return min(_to_segment(point, a, b) for a, b in pairwise((part.at[0], *part.at)))


def _corners(room: Room) -> Iterator[Pixel]:
    return product((x for x, _ in room.at), (y for _, y in room.at))


def gaps_m(ward: Ward, antennas: Sequence[Part]) -> dict[Part, float]:
    """Each one's step in the shortest chain that joins them all, so that a gap between two clusters shows too."""
    if len(antennas) < 2:
        return dict.fromkeys(antennas, 0)
    if not (ward.plan and ward.plan.pixels_per_m and all(part.at for part in antennas)):
        return {}
    cables = [part for part in antennas if part.is_leaky] or antennas[:1]
    gaps = dict.fromkeys(cables, 0.0)
    left = {part: min(_to_part(part.at[0], other) for other in cables) for part in antennas if part not in gaps}
    while left:
        nearest = min(left, key=left.__getitem__)
        gaps[nearest] = left.pop(nearest) / ward.plan.pixels_per_m
        left = {part: min(pixels, _to_part(part.at[0], nearest)) for part, pixels in left.items()}
    return gaps


def reach_m(ward: Ward, room: Room, antennas: Sequence[Part]) -> float | None:
    """From the room's worst corner, or its centre if only that is placed, to the nearest of these antennas."""
    if not (ward.plan and ward.plan.pixels_per_m and room.at and antennas and all(part.at for part in antennas)):
        return None
    farthest = max(min(_to_part(corner, antenna) for antenna in antennas) for corner in _corners(room))
    return farthest / ward.plan.pixels_per_m
