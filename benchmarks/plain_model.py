"""The paper's equations in plain NumPy: the speed yardstick, and the tests' independent truth."""

import numpy as np

import epilever as el


def daily_value(
    scenario: el.Scenario, table: dict[str, np.ndarray], levels: np.ndarray
) -> np.ndarray:
    """(EC.17) to (EC.19), for `levels[activity, group]`."""
    settings, level = scenario.settings, dict(zip(scenario.activities, levels, strict=True))
    footfall = 1 - sum(w * (1 - level[a].mean()) for a, w in scenario.footfall.items())
    share = settings.nu_work * level.get("work", 1) + settings.nu_other * footfall
    share += 1 - settings.nu_work - settings.nu_other
    schooling = settings.theta * table["school_day_value"] * level.get("school", 1)
    return table["yearly_wage"] / 365 * share + schooling


def turned_away(inflow: np.ndarray, staying: np.ndarray, beds: float) -> np.ndarray:
    """Equation (2), with no more turned away than arrive."""
    excess = np.clip(inflow.sum() - (beds - staying.sum()), 0, inflow.sum())
    return inflow / max(inflow.sum(), 1e-300) * excess


def forward(
    scenario: el.Scenario, levels: np.ndarray, cost_of_death: float, tests: np.ndarray | None = None
) -> tuple[float, float]:
    """Deaths and total loss under `levels[day, lever, group]` and `tests[day, group]`."""
    settings, table = scenario.settings, scenario.arrays._asdict()
    s, e, i, r, rq, ward, icu, _, q = table["state"].T
    dead = np.zeros_like(s)
    is_lever = np.array(scenario.activities) != "home"
    normal = daily_value(scenario, table, np.ones((len(is_lever), len(s))))
    days = settings.horizon_days + settings.tail_days
    loss = days * normal @ (s + e + i + r + rq + ward + icu + q)  # (EC.21)
    now = {"transmission": 1, "icu_beds": settings.icu_beds, "ward_beds": settings.ward_beds}
    for day in range(days):
        now |= {name: value for start, name, value in scenario.changes if start == day}
        level, beta, found = np.ones((len(is_lever), len(s))), 0.0, 0.0
        n = s + e + i + r
        if day < settings.horizon_days:
            level[is_lever], beta = levels[day], settings.beta * now["transmission"]
            if tests is not None:
                found = (
                    settings.test_sensitivity * settings.quarantine_adherence * tests[day] * i / n
                )
        loss -= daily_value(scenario, table, level) @ n + normal @ rq  # (7)
        pairs = (level[:, :, None] * level[:, None, :]) ** settings.alpha
        infected = beta * s * ((table["contacts"] * pairs).sum(axis=0) @ (i / (n + rq)))
        to_ward, to_icu = (settings.mu * table[p] * (i + q) for p in ("p_ward", "p_icu"))
        from_ward, from_icu = settings.ward_exit_rate * ward, settings.icu_exit_rate * icu
        no_ward = turned_away(to_ward, ward - from_ward, now["ward_beds"])
        no_icu = turned_away(to_icu, icu - from_icu, now["icu_beds"])
        mild, fatal = (
            settings.mu * (1 - table["p_ward"] - table["p_icu"]),
            table["p_death_if_severe"],
        )
        r, rq = r + mild * i, rq + mild * q + (1 - fatal) * (from_ward + from_icu)
        i, q = i + settings.sigma * e - settings.mu * i - found, q + found - settings.mu * q
        s, e = s - infected, e + infected - settings.sigma * e
        ward, icu = ward - from_ward + to_ward - no_ward, icu - from_icu + to_icu - no_icu
        dead = dead + fatal * (from_ward + from_icu) + no_ward + no_icu
    price = table["lifetime_value"] + cost_of_death * settings.gdp_per_capita
    return float(dead.sum()), float(loss + price @ dead)
