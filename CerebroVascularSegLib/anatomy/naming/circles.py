"""Whole circles under several hypotheses, of which the likeliest is kept.

A hypothesis says which trunks are not there at all, and which carotids do not run on into their
MCA. Each gives a whole naming, whose score is the log probability that all its claims are right.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arteries import NUMBERS, VESSELS
from ...core.volume import Array
from .atlas import LEFT, RIGHT
from .evidence import Evidence, kind_of
from .segments import divide_territories
from .territories import spread_names
from .tracing import Head, Hypothesis, Tracing, label_of
from .trunks.anterior import trace_anterior
from .trunks.posterior import trace_basilar, trace_minor_arteries, trace_posterior
from .trunks.veins import trace_veins, weigh_kinds

CLAIMS = (*range(1, 13), NUMBERS["R-VA"], NUMBERS["L-VA"])  # The circle, and what feeds it
_MAY_LACK = ("BA", "ICA", "M1", "A1A2", "P1P2")  # The others are named only if they are matched.
_SURE = 0.9  # No other hypothesis is tried for a claim that is likelier.
_ROUNDS = 3  # Each may change one trunk.
_MARGIN = 0.5  # In log probability. A missing trunk is rarer in patients than in drawn heads.


@dataclass(frozen=True, eq=False)
class Circle:
    """The naming under one hypothesis: its trunks, and the final label of each node."""

    tracing: Tracing
    labels: Array
    evidence: Evidence

    @cached_property
    def claims(self) -> dict[int, float]:
        """For each of the `CLAIMS`, seen or not, the probability that it is right."""
        return {number: self.evidence.probability(number) for number in CLAIMS}

    @property
    def score(self) -> float:
        """The log probability of all claims together."""
        return float(np.log(list(self.claims.values())).sum())


def likeliest_circle(head: Head) -> Circle:
    """Begin with every trunk in place, and take the best change for as long as one helps."""
    best, tried = trace_circle(head, Hypothesis()), {Hypothesis()}
    for _ in range(_ROUNDS):
        doubted = [number for number, chance in best.claims.items() if chance < _SURE]
        fresh = [each for each in alternatives(best, doubted) if each not in tried]
        tried.update(fresh)
        circles = (trace_circle(head, each) for each in dict.fromkeys(fresh))
        rival = max(circles, key=lambda circle: circle.score, default=best)
        if rival.score <= best.score + _MARGIN:
            break
        best = rival
    return best


def alternatives(circle: Circle, doubted: list[int]) -> Iterator[Hypothesis]:
    """The hypotheses that differ from a circle's in one thing which bears on these claims."""
    now = circle.tracing.hypothesis
    for number in doubted:
        side = LEFT if VESSELS[number].side == "left" else RIGHT
        if kind_of(number) in ("ICA", "M1", "A1A2"):
            yield replace(now, apart=now.apart | {side})
            for name in ("ICA", "M1"):
                yield replace(now, absent=now.absent | {label_of(name, side)})
        if circle.evidence.is_seen(number) and kind_of(number) in _MAY_LACK:
            yield replace(now, absent=now.absent | {number})


def trace_circle(head: Head, hypothesis: Hypothesis) -> Circle:
    """Name the trunks that the hypothesis allows, and then what branches from them."""
    tracing = Tracing(head, hypothesis)
    weigh_kinds(tracing, head.arteries)
    basilar = trace_basilar(tracing)
    carotids = trace_anterior(tracing)
    trace_veins(tracing, head.arteries)
    trace_posterior(tracing, basilar, carotids)
    trace_minor_arteries(tracing)
    labels = divide_territories(tracing, spread_names(tracing))
    box = np.array([head.points.min(axis=0), head.points.max(axis=0)])
    return Circle(tracing, labels, Evidence(tracing, labels, box))
