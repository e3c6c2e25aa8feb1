"""A diagram of one patient's circle of Willis, and its variant in words."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from ..core.arteries import DOUBTFUL_BELOW, INTERRUPTED, NOT_SEEN, NUMBERS, OUTSIDE, SEEN, VESSELS

Variants = Mapping[str, Mapping[str, int]]
Chances = Mapping[str, float | None]
Rows = Sequence[Mapping[str, Any]]

_WIDTH, _HEIGHT = 360, 400
_MIDDLE = _WIDTH // 2
_PIXELS_PER_MM = 3.2  # Of a line's width, for the vessel's diameter.
_THINNEST, _WIDEST = 2.5, 17.0  # Pixels.
_GREY = "#8a8f98"  # Legible on both a light and a dark page.
_DOUBT, _CAPTION = "#d9820b", "#3d8bd0"
_DASHES = {NOT_SEEN: "6 5", OUTSIDE: "1.5 5"}

# Each segment: its vessel, its curve (x from the midline, y downwards), and where its name stands.
# Earlier ones lie underneath.
_PAIRED = {
    "SCA": ("SCA", ((0, 238), (35, 238), (62, 266)), (62, 281)),
    "VA": ("VA", ((0, 312), (26, 322), (34, 356)), (58, 346)),
    "Pcom": ("Pcom", ((62, 146), (50, 176), (42, 208)), (80, 190)),
    "P1": ("P1P2", ((0, 220), (20, 206), (42, 208)), (20, 198)),
    "P2": ("P1P2", ((42, 208), (96, 212), (108, 268)), (118, 228)),
    "A1": ("A1A2", ((66, 118), (26, 112), (16, 84)), (48, 96)),
    "A2": ("A1A2", ((16, 84), (14, 56), (18, 22)), (38, 44)),
    "M1": ("M1", ((66, 118), (108, 102), (152, 110)), (122, 94)),
    "ICA": ("ICA", ((66, 118), (56, 150), (92, 154)), (116, 160)),
}
_MIDLINE = {
    "3rd-A2": ("3rd-A2", ((0, 84), (0, 56), (0, 22)), (0, 13)),
    "Acom": ("Acom", ((-16, 84), (0, 84), (16, 84)), (0, 116)),
    "BA": ("BA", ((0, 312), (0, 266), (0, 220)), (24, 292)),
}
_RING = ("Acom", "R-A1", "L-A1", "R-Pcom", "L-Pcom", "R-P1", "L-P1")


def circle_svg(
    variants: Variants,
    arteries: Rows,
    chances: Chances | None = None,
    captions: Mapping[str, str] | None = None,
    unit: str = "",
) -> str:
    """The circle seen from below, as an `<svg>` element that needs no style sheet.

    Args:
        variants: Those of a `Naming`.
        arteries: Its rows. A line's width follows `diameter_mm`, where there is one.
        chances: Its `variant_confidence`. A doubtful segment gets a question mark.
        captions: By segment, what stands under its name, such as its flow.
        unit: What the captions are.
    """
    rows = {row["abbreviation"]: row for row in arteries}
    shapes = [("", 1, name, *shape) for name, shape in _MIDLINE.items()]
    for side, sign in (("R-", -1), ("L-", 1)):
        shapes[-1:-1] = [(side, sign, name, *shape) for name, shape in _PAIRED.items()]
    lines, names = [], []
    for side, sign, name, vessel, curve, (x, y) in shapes:
        row = rows[side + vessel]
        status = _status(side + name, row, variants)
        if status == SEEN or name != "3rd-A2":
            path = "M{} {} Q{} {} {} {}".format(
                *(v for u, w in curve for v in (_MIDDLE + sign * u, w))
            )
            lines.append((status in (SEEN, INTERRUPTED), _line(path, side + name, status, row)))
            is_doubtful = _is_doubtful(side + name, row, chances)
            words, colour = (f"{name}?", _DOUBT) if is_doubtful else (name, _GREY)
            caption = (captions or {}).get(side + name)
            y -= 12 * bool(caption and name in ("M1", "A1", "P1"))  # These stand above their lines.
            names.append(_text(_MIDDLE + sign * x, y, words, colour=colour))
            if caption:
                names.append(_text(_MIDDLE + sign * x, y + 12, escape(caption), colour=_CAPTION))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
        f'width="{_WIDTH}" height="{_HEIGHT}" font-family="sans-serif" font-size="12">'
        f"<title>{escape(describe_circle(variants, arteries, chances))}</title>"
        + "".join(line for _, line in sorted(lines, key=lambda each: each[0]))
        + "".join(names)
        + _text(30, 24, "Right")
        + _text(_WIDTH - 30, 24, "Left")
        + _legend()
        + _text(_MIDDLE, _HEIGHT - 29, escape(unit), colour=_CAPTION) * bool(unit)
        + "</svg>"
    )


def describe_circle(variants: Variants, arteries: Rows, chances: Chances | None = None) -> str:
    """The variant in a sentence or two. No segment is called absent."""
    rows = {row["abbreviation"]: row for row in arteries}
    statuses = {name: _status(name, rows[_vessel_of(name)], variants) for name in _RING}
    statuses |= {name: rows[name]["status"] for name in ("R-ICA", "L-ICA", "R-M1", "L-M1", "BA")}
    sentences = []
    if all(status == SEEN for status in statuses.values()):
        sentences.append("The circle is complete.")
    for status in (INTERRUPTED, NOT_SEEN, OUTSIDE):
        if names := [name for name, each in statuses.items() if each == status]:
            sentences.append(f"{status.capitalize()}: {', '.join(names)}.")
    for side, word in (("R", "right"), ("L", "left")):
        if statuses[f"{side}-Pcom"] == SEEN and statuses[f"{side}-P1"] == NOT_SEEN:
            sentences.append(f"The {word} PCA is of the fetal type.")
    if variants["anterior"]["3rd-A2"]:
        sentences.append("There is a third A2.")
    in_sight = (name for name, status in statuses.items() if status != OUTSIDE)
    if doubted := [n for n in in_sight if _is_doubtful(n, rows[_vessel_of(n)], chances)]:
        sentences.append(f"Doubtful: {', '.join(doubted)}.")
    return " ".join(sentences)


def _is_doubtful(segment: str, row: Mapping[str, Any], chances: Chances | None) -> bool:
    chance = (chances or {}).get(segment, row.get("confidence"))
    return row["status"] != OUTSIDE and chance is not None and chance < DOUBTFUL_BELOW


def _vessel_of(segment: str) -> str:
    side, _, name = segment.rpartition("-")
    return f"{side}-{_PAIRED[name][0]}" if name in _PAIRED and side != "3rd" else segment


def _status(segment: str, row: Mapping[str, Any], variants: Variants) -> str:
    """An A1 or a P1 shares its row with the next segment, which may be seen without it."""
    stated = {**variants["anterior"], **variants["posterior"]}.get(segment)
    if stated is None or row["status"] in (OUTSIDE, INTERRUPTED):
        return str(row["status"])
    return SEEN if stated else NOT_SEEN


def _line(path: str, segment: str, status: str, row: Mapping[str, Any]) -> str:
    style = f'stroke="{_GREY}" stroke-width="1.5" stroke-dasharray="{_DASHES.get(status)}"'
    if status in (SEEN, INTERRUPTED):
        width = min(max(_PIXELS_PER_MM * (row.get("diameter_mm") or 2), _THINNEST), _WIDEST)
        colour = "#{:02x}{:02x}{:02x}".format(*VESSELS[NUMBERS[row["abbreviation"]]].rgb)
        style = f'stroke="{colour}" stroke-width="{width:.1f}"'
        style += ' pathLength="10" stroke-dasharray="2.5 5"' * (status == INTERRUPTED)
    return (
        f'<path d="{path}" fill="none" stroke-linecap="round" {style}>'
        f"<title>{segment}: {status}</title></path>"
    )


def _text(x: float, y: float, text: str, anchor: str = "middle", colour: str = _GREY) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}">{text}</text>'


def _legend() -> str:
    y = _HEIGHT - 14
    return "".join(
        f'<path d="M{x} {y - 4} h28" stroke="{_GREY}" stroke-width="1.5" stroke-linecap="round" '
        f'stroke-dasharray="{_DASHES[status]}"/>' + _text(x + 34, y, status, "start")
        for x, status in ((30, NOT_SEEN), (150, OUTSIDE))
    )
