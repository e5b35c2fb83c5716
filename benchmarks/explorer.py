"""The explorer's time from a moved control to a finished drawing.

Run: python benchmarks/explorer.py

This is the kernel's share: solving, building the charts and the table, and writing the download.
The browser then paints them.
"""

import statistics
import time

import epilever as el

LIMIT = 0.5


def timed(explorer, label: str, control: str, values: list, limit: float | None = None) -> None:
    walls, cpus = [], []
    before = explorer.controls[control].value
    for value in values:
        wall, cpu = time.perf_counter(), time.process_time()
        explorer.controls[control].value = value
        explorer.wait()
        walls.append(time.perf_counter() - wall)
        cpus.append(time.process_time() - cpu)
    explorer.controls[control].value = before
    explorer.wait()
    line = f"{label:28}median {statistics.median(walls):.3f} s, slowest {max(walls):.3f} s"
    line += f" (CPU: {statistics.median(cpus):.3f} s, {max(cpus):.3f} s)"
    if limit:
        line += f", {'within' if max(walls) <= limit else 'OVER'} the limit of {limit:g} s"
    print(line)


def main() -> None:
    explorer = el.explore()
    costs = [0, 10, 25, 100, 250, 500]
    timed(explorer, "Cost of a death", "cost_of_death", costs, LIMIT)
    timed(explorer, "R0", "r0", [1.2, 1.5, 2, 2.5, 3], LIMIT)
    timed(explorer, "ICU beds", "icu_beds", [500, 1000, 5000], LIMIT)
    timed(explorer, "Targeting", "targeting", ["none", "activity", "age"])
    timed(explorer, "Tests", "test_capacity", [20_000, 60_000, 300_000])
    timed(explorer, "Fairness", "max_disparity", [0.2, 0.5, 0.8])
    explorer.pin_button.click()
    explorer.wait()
    timed(explorer, "Cost, beside a pinned run", "cost_of_death", costs, LIMIT)


if __name__ == "__main__":
    main()
