"""The notebook that `make lab` opens, driven in a real JupyterLab with no network."""

from playwright.sync_api import expect

import epilever as el
from epilever.common.files import data_path
from epilever.publishing.sources import Book


def field(tab, label):
    return tab.locator(".epilever-field").filter(has=tab.get_by_text(label, exact=True))


def row(tab, name):
    return tab.locator(".epilever-results tbody").filter(has_text=name)


def upload(tab, label, files):
    with tab.expect_file_chooser() as chooser:
        field(tab, label).get_by_role("button").click()
    chooser.value.set_files(files)


def deaths(plan):
    return plan.summary()["Deaths"]


def test_an_analyst_moves_pins_downloads_errs_uploads_and_calibrates(run_in_lab, tmp_path):
    paris = el.Scenario.load()
    tab = run_in_lab(Book.bundled().root / "notebooks/explorer.ipynb")
    charts = tab.locator(".epilever-results .vega-embed canvas")
    this_run, first = row(tab, "This run"), el.optimize(paris)
    expect(this_run).to_contain_text(deaths(first))
    expect(charts).to_have_count(2)

    tab.get_by_role("button", name="Pin this run").click()
    expect(charts).to_have_count(3)
    picture = charts.first.evaluate("canvas => canvas.toDataURL()")
    field(tab, "Cost of a death (× GDP per capita)").locator(".noUi-handle").press("End")
    dearer = el.optimize(paris, cost_of_death=500)
    expect(this_run).to_contain_text("cost of a death 500")
    expect(this_run).to_contain_text(deaths(dearer))
    expect(row(tab, "Pinned")).to_contain_text(deaths(first))
    tab.wait_for_function(
        "old => (document.querySelector('.epilever-results canvas')?.toDataURL() ?? old) !== old",
        arg=picture,
    )

    with tab.expect_download() as download:
        this_run.get_by_role("link", name="Download the policy").click()
    assert download.value.suggested_filename == "ile-de-france-policy.csv"
    download.value.save_as(tmp_path / "policy.csv")
    assert deaths(el.simulate(paris, tmp_path / "policy.csv")) == deaths(dearer)

    floors = field(tab, "Keep open at least")
    floors.get_by_role("textbox").fill("skool=1")
    floors.get_by_role("textbox").press("Enter")
    expect(floors.get_by_role("alert")).to_contain_text("Did you mean 'school'?")
    floors.get_by_role("textbox").fill("")
    floors.get_by_role("textbox").press("Enter")
    expect(tab.locator(".epilever-bench").get_by_role("alert")).to_have_count(0)

    town = paris.replace(name="<i>$Town$</i>", r0=1.5, icu_beds=700)
    town.save(tmp_path / "town")
    tab.locator(".epilever-controls").get_by_text("Load a scenario").click()
    label = "Or its files, or a zip of them"
    upload(tab, label, [tmp_path / "town/groups.csv"])
    expect(field(tab, label).get_by_role("alert")).to_contain_text("lacks scenario.toml")
    upload(tab, label, sorted((tmp_path / "town").iterdir()))
    expect(this_run).to_contain_text("<i>$Town$</i> · cost of a death 500 · R0 1.50 · 700 ICU")
    expect(this_run).to_contain_text(deaths(el.optimize(town, cost_of_death=500)))

    tab.locator(".epilever-controls").get_by_text("Calibrate to your data").click()
    for label, name in (("Hospital counts", "hospital.csv"), ("Mobility", "mobility.csv")):
        upload(tab, label, [data_path("ile-de-france", name)])
        expect(field(tab, label).get_by_role("textbox")).to_have_value(name)
    field(tab, "Region").get_by_role("textbox").fill("Île-de-France")
    field(tab, "Last day to use").get_by_role("textbox").fill("2020-09-30")
    tab.get_by_role("button", name="Calibrate", exact=True).click()
    expect(tab.locator(".epilever-results")).to_contain_text("from 2020-09-30. Mean error")
    expect(this_run).to_contain_text("Île-de-France")
    assert [problem for problem in tab.problems if "network" in problem] == []
