"""An iterated local search: several starts, then kicks from the best until the effort is spent."""

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from epilever.solvers.search.kicks import near_misses, random_kick
from epilever.solvers.search.landscape import Landscape, Point

_ROUGH, _FINE, _FINAL = 3e-3, 2e-4, 2e-6  # shares of the loss below which a gain is not pursued


@dataclass(frozen=True)
class Effort:
    """How long to search. Counting simulations, not seconds, makes the result repeatable."""

    starts: int
    simulations: int
    seconds: float = math.inf  # a safety limit for large problems


def relax(landscape: Landscape, x: np.ndarray, shares: Iterable[float]) -> np.ndarray:
    """Descend under elasticities that fall from 1 towards the true one, by `shares` of the way.

    At an elasticity of 1 a level acts in proportion, no closed lever is a trap, and descent
    finds the shape of a good policy. Lowering it then pushes each level towards 0 or 1.
    """
    gap = max(1 - landscape.alpha, 0)
    for share in shares if gap and landscape.level_values else ():
        x = landscape.descend(x, _ROUGH, 8, landscape.alpha + share * gap)
    return x


def _starts(landscape: Landscape, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Suppress, reopen gradually, and let it run; then levels drawn for each period."""
    yield relax(landscape, landscape.uniform(0.1), [1, 0.35])
    yield landscape.uniform(np.linspace(0, 1, landscape.periods))
    yield relax(landscape, landscape.uniform(1), [0.35])
    yield landscape.uniform(0)
    while True:
        x = landscape.uniform(rng.random(landscape.periods) ** 2)
        x = np.clip(x + rng.normal(0, 0.15, len(x)), *landscape.box)
        yield relax(landscape, x, [[], [0.35], [1, 0.35]][rng.integers(3)])


def _settle(landscape: Landscape, point: Point, kicked: np.ndarray, rival: float) -> Point:
    """The local optimum after a kick. What it changed is held at first, or it would be undone."""
    held = kicked != point.x
    if not held.any():
        return point
    landed = landscape.improve(kicked, 5 * _FINE, rival, np.where(held, kicked, landscape.box))
    return landscape.improve(landed.x, _FINE, rival) if landed.loss < rival else landed


def search(
    landscape: Landscape, seeds: Iterable[np.ndarray], effort: Effort, rng: np.random.Generator
) -> np.ndarray:
    """The best point found. It is never worse than any of `seeds`, nor than staying open."""
    deadline = time.perf_counter() + effort.seconds
    last_simulation = landscape.simulations + effort.simulations
    points = [landscape.improve(seed, _FINE) for seed in seeds]
    for start in islice(_starts(landscape, rng), effort.starts):
        points.append(landscape.improve(start, _FINE))
        if time.perf_counter() > deadline:
            break
    best = here = min(points, key=lambda point: point.loss)

    misses = near_misses(landscape, here)
    for _ in range(effort.simulations):
        if landscape.simulations >= last_simulation or time.perf_counter() > deadline:
            break
        kicked = next(misses, None) if rng.random() < 0.5 else None
        if kicked is None:
            kicked = random_kick(landscape, here.x, rng)
        landed = _settle(landscape, here, kicked, here.loss * 1.01)
        # Walking on from a slightly worse point crosses ridges that no single kick clears.
        allowed = min(here.loss, best.loss * 1.01) * (1 + rng.exponential(0.003))
        if landed.loss < allowed and abs(landed.loss - here.loss) > _FINE * here.loss:
            here, misses = landed, near_misses(landscape, landed)
        best = min(best, landed, key=lambda point: point.loss)

    polished = landscape.improve(best.x, _FINAL)
    open_policy = landscape.uniform(1)
    return open_policy if landscape.loss(open_policy) <= polished.loss else polished.x
