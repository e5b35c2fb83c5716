"""Files in each released format must open whole, and mean what they meant. Never edit them."""

from pathlib import Path

import pytest

import epilever as el

STORED = Path(__file__).parent / "stored"


def test_a_scenario_and_a_policy_of_version_1():
    scenario = el.Scenario.load(STORED / "1/scenario")
    assert (scenario.name, scenario.currency) == ("Two towns", "$")
    assert scenario.assumptions == ("Invented for this test.",)
    assert scenario.changes == ((20, "icu_beds", 25), (30, "transmission", 1.2))
    plan = el.simulate(scenario, STORED / "1/policy.csv")
    assert (plan.deaths, plan.total_loss) == pytest.approx((250.359615, 445677512))
