"""Nonlinear model predictive control, section 3.3 of Dutta et al. (2020).

Each step minimises the expected cost over the horizon, applies the first day, and moves on. The
default method is L-BFGS-B on adjoint gradients, started from the last step's answer; it finds a
local minimum. The paper's dual annealing needs no gradient. A limit on the CVaR of occupancy is
met by an augmented Lagrangian around either.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import Bounds, dual_annealing, minimize

from epilever.common.progress import progress_bar
from epilever.solvers.mobility.cost import Outlook, TailPenalty, cvar

METHODS = ("adjoint", "annealing")
_SLACK = 0.002  # the search aims this share under a CVaR limit, and may miss its aim by as much
_ROUNDS = 12  # of multiplier updates


@dataclass(frozen=True)
class Search:
    method: str = "adjoint"
    annealing_iterations: int = 1000  # SciPy's default
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Step:
    """A horizon's mobility, and the multipliers of its CVaR limit, one a day."""

    mobility: np.ndarray
    multipliers: np.ndarray


def descend(
    outlook: Outlook, start: np.ndarray, penalty: TailPenalty | None = None, *, cold: bool = True
) -> np.ndarray:
    """The local minimum below `start`. A cold start is also polished to a sharper kink."""
    goals = outlook.goals
    # In these units the economic cost has the same curvature in every variable.
    scale = np.tile(
        np.sqrt(np.maximum(goals.weights, 1e-3 * goals.weights.max() + 1e-6)), (len(start), 1)
    )
    bounds = Bounds((goals.lowest * scale).ravel(), scale.ravel())

    def objective(point: np.ndarray, rounding: float) -> tuple[float, np.ndarray]:
        mobility = point.reshape(scale.shape) / scale
        cost, gradient = outlook.cost_and_gradient(mobility, rounding, penalty)
        return cost, (gradient / scale).ravel()

    mobility = start
    for share, precision in ((1e-2, 1e-9), (1e-4, 1e-13)) if cold else ((1e-2, 1e-7),):
        found = minimize(
            objective,
            (mobility * scale).ravel(),
            (share * max(goals.capacity, 1.0),),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"ftol": precision, "gtol": 1e-7, "maxfun": 600},
        )
        mobility = np.clip(found.x.reshape(scale.shape) / scale, goals.lowest, 1)
    return mobility


def anneal(
    outlook: Outlook, start: np.ndarray, penalty: TailPenalty | None, search: Search
) -> np.ndarray:
    free = np.broadcast_to(outlook.goals.lowest < 1, start.shape)
    lowest = np.broadcast_to(outlook.goals.lowest, start.shape)[free]

    def filled(point: np.ndarray) -> np.ndarray:
        mobility = np.ones_like(start)
        mobility[free] = point
        return mobility

    if not free.any():
        return start
    found = dual_annealing(
        lambda point: outlook.cost(filled(point), penalty),
        Bounds(lowest, np.ones_like(lowest)),
        maxiter=search.annealing_iterations,
        rng=search.seed,
        x0=start[free],
    )
    return filled(found.x)


def control_step(outlook: Outlook, search: Search, warm: Step | None = None) -> Step:
    """The best mobility over the horizon. With no warm start, both extremes are tried as starts."""
    if warm is not None:
        return _improve(outlook, search, warm, cold=False)
    tightest = np.tile(outlook.goals.lowest, (outlook.days, 1))
    starts = [tightest] if search.method == "annealing" else [tightest, np.ones_like(tightest)]
    return best_from(outlook, search, starts)


def best_from(outlook: Outlook, search: Search, starts: Sequence[np.ndarray]) -> Step:
    steps = [
        _improve(outlook, search, Step(start, np.zeros(outlook.days)), cold=True)
        for start in starts
    ]
    return min(steps, key=lambda step: outlook.cost(step.mobility))


def _improve(outlook: Outlook, search: Search, start: Step, *, cold: bool) -> Step:
    def minimise(mobility: np.ndarray, penalty: TailPenalty | None) -> np.ndarray:
        if search.method == "annealing":
            return anneal(outlook, mobility, penalty, search)
        return descend(outlook, mobility, penalty, cold=cold)

    goals = outlook.goals
    if goals.cvar_limit is None:
        return replace(start, mobility=minimise(start.mobility, None))

    def tail(mobility: np.ndarray) -> np.ndarray:
        return cvar(outlook.run(mobility).in_hospital, goals.cvar_share)

    # On days when even the tightest mobility breaks the limit, ask only for what that achieves.
    tightest = np.tile(goals.lowest, (outlook.days, 1))
    ceilings = np.maximum(goals.cvar_limit * (1 - _SLACK), tail(tightest) + 1e-9)
    penalty = TailPenalty(ceilings, start.multipliers, 20 * (goals.weights.sum() + 1))
    mobility = start.mobility
    for _ in range(_ROUNDS):
        mobility = minimise(mobility, penalty)
        reached = tail(mobility)
        pressure = penalty.pressure(reached)
        # Done when no day is over its ceiling, and no day well under it is still being pushed.
        if np.abs(pressure - penalty.multipliers).max() <= _SLACK * penalty.stiffness:
            return Step(mobility, pressure)
        penalty = TailPenalty(ceilings, pressure, 3 * penalty.stiffness)
    return Step(tightest, np.zeros(outlook.days))


def receding_horizon(
    outlook: Outlook, days: int, replan_every: int, search: Search, progress: bool
) -> np.ndarray:
    """The (days, 3) mobility that results from re-planning as `outlook` moves through the days."""
    applied = []
    warm = None
    for day in progress_bar(range(0, days, replan_every), "Planning", show=progress):
        step = control_step(outlook, replace(search, seed=search.seed + day), warm)
        applied.append(step.mobility[: min(replan_every, days - day)])
        outlook.advance(applied[-1])
        # Not shifted by a day: an answer's shape, tight at first and lax where the planner sees
        # no consequences, moves with the horizon rather than with the calendar.
        warm = step
    return np.vstack(applied)
