"""From centrelines to a label for each of their nodes."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...core.arteries import OTHER_ARTERY, VESSELS, opposite
from ...core.volume import Array
from ...geometry.tree.network import NODE_STEP_MM, Network, Nodes
from .circles import Circle, likeliest_circle
from .frame import TRUNKS, Frame, find_frame, score_frame
from .matching import Match, Walks, list_walks
from .plausibility import DOUBTFUL, LEAST, SURE, UPRIGHT, no_head, score_circle
from .tracing import Head

_SHORTEST_MM = 40  # The circle alone has over 100 mm of centreline.
_LONGEST_MM = 40_000  # Four times the richest angiogram's. More is noise, or bone.
_DECIMALS = 4  # Of millimetres. Rounding errors of the header must not break ties.
_LPS = np.eye(3)
_HALF_TURNS = ((1, -1, -1), (-1, 1, -1), (-1, -1, 1))
_BETTER = 1.2  # A head that fits this many times better after a half turn has a wrong header.
_UNSURE = 0.6  # The greatest confidence, where the whole circle is doubtful.


@dataclass(frozen=True)
class NodeLabels:
    """A network with its names.

    Attributes:
        network: The vessels.
        frame: Where the head lies.
        labels: For each node, the number of its vessel.
        fused: The nodes that both anterior cerebral arteries run through.
        acom: The way from the left one to the right one, if it is a communicating artery.
        confidence: For each vessel that was found, the probability that its name is right; and
            for each of the circle that was not, the probability that the mask lacks it.
        notes: What the user should know of the names.
    """

    network: Network
    frame: Frame
    labels: Array
    fused: Nodes
    acom: Nodes
    confidence: dict[int, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def label_nodes(network: Network, venous: Array, axes: Array = _LPS) -> NodeLabels:
    """Find the head, and name every node.

    The work is done along the scan's own axes, in whichever mirror image is skewed to the left.
    So a mirrored head gets exactly the mirrored names, and a header's tilt plays no part.

    Args:
        network: The vessels.
        venous: For each node, from -1 for a known artery to 1 for a known vein.
        axes: The columns are the scan's axes that point nearest to the left, the back and the top.

    Raises:
        InputError: The network is not that of a head.
    """
    length_mm = np.count_nonzero(~network.in_gap) * NODE_STEP_MM
    if not _SHORTEST_MM <= length_mm <= _LONGEST_MM:
        raise no_head(f"their centrelines are {length_mm:.0f} mm long")
    centre = network.points.mean(axis=0)
    points = (network.points - centre) @ axes
    signs = np.array([-1 if (points[:, 0] ** 3).sum() < 0 else 1, 1, 1])
    local = replace(network, points=(points * signs).round(_DECIMALS))
    walks = list_walks(local)
    found, trunks = find_frame(local, walks)
    circle = likeliest_circle(head_of(local, walks, found, trunks, venous))
    plausibility = score_circle(circle.tracing, found, trunks)
    if plausibility < LEAST:
        raise no_head("no circle of Willis was found in them")
    if plausibility < UPRIGHT:
        _check_orientation(local, walks, score_frame(found, trunks))
    seen = (n for n in VESSELS if n < OTHER_ARTERY and circle.evidence.is_seen(n))
    confidence = circle.claims | {number: circle.evidence.probability(number) for number in seen}
    named = replace(node_labels(circle, found), confidence=confidence)
    if plausibility < SURE:
        confidence = {label: min(value, _UNSURE) for label, value in confidence.items()}
        named = replace(named, confidence=confidence, notes=(DOUBTFUL,))
    turn = axes * signs
    frame = Frame(turn @ found.axes * signs, centre + turn @ found.origin, found.scale)
    return replace(named if signs[0] > 0 else _mirrored(named), network=network, frame=frame)


def _check_orientation(network: Network, walks: Walks, score: float) -> None:
    """Left and right cannot be told if the header is wrong, so such a head is not turned back."""
    for signs in _HALF_TURNS:
        turned = replace(network, points=network.points * signs)
        if score_frame(*find_frame(turned, walks)) > _BETTER * score:
            raise no_head("as the header places them, the head is upside down or faces backwards")


def _mirrored(named: NodeLabels) -> NodeLabels:
    table = np.zeros(256, np.uint8)
    table[list(VESSELS)] = [opposite(number) for number in VESSELS]
    confidence = {opposite(number): value for number, value in named.confidence.items()}
    return replace(named, labels=table[named.labels], acom=named.acom[::-1], confidence=confidence)


def head_of(
    network: Network, walks: Walks, frame: Frame, trunks: list[Match], venous: Array
) -> Head:
    """A network in the frame that these trunks gave."""
    arteries = np.concatenate([match.path for match in trunks])
    placed = frame.to_head(network.points), network.tangents @ frame.axes
    return Head(network, walks, *placed, venous, _calibre(network, trunks), arteries)


def node_labels(circle: Circle, frame: Frame) -> NodeLabels:
    """A circle's names, not yet judged."""
    tracing = circle.tracing
    return NodeLabels(tracing.network, frame, circle.labels, tracing.fused, tracing.acom)


def _calibre(network: Network, trunks: list[Match]) -> float:
    """How many times wider than the atlas's the trunks are. Masks differ more than heads do."""
    usual = np.concatenate([c.radii[m.stations] for c, m in zip(TRUNKS, trunks, strict=True)])
    found = network.radii[np.concatenate([match.placed for match in trunks])]
    return float(np.median(found / usual)) if len(usual) else 1.0
