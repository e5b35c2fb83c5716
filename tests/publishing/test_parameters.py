import pytest
from nbformat.v4 import new_code_cell, new_notebook

from epilever import InputError
from epilever.publishing.parameters import defaults, typed, with_values


@pytest.mark.parametrize(
    ("text", "default", "value"),
    [
        ("120", 50, 120),
        ("1e3", 50, 1000),
        ("12.5", 50, 12.5),
        ("-2", 0.5, -2.0),
        ("Yes", False, True),
        ("false", True, False),
        ("75", "ile-de-france", "75"),
        ("10, 20", [1, 2, 3], [10, 20]),
        ("['age', 'both']", ("none",), ("age", "both")),
        ("3", None, 3),
        ("my file.csv", None, "my file.csv"),
        ("{'work': 1}", {"school": 1}, {"work": 1}),
    ],
)
def test_a_value_is_typed_after_its_default(text, default, value):
    assert repr(typed(text, default, "x")) == repr(value)


@pytest.mark.parametrize(
    ("text", "default"),
    [("many", 50), ("nan", 0.5), ("maybe", False), ("", [1]), ("work", {"school": 1})],
)
def test_a_value_of_the_wrong_kind_is_refused(text, default):
    with pytest.raises(InputError, match=f"cost .*{text}"):
        typed(text, default, "cost")


def test_new_values_replace_the_defaults_and_keep_the_comments():
    source = (
        'région = "Île"; cost: float = 50  # of a death\nsteps = [\n  1,\n  2,\n]  # days\nn = cost'
    )
    notebook = new_notebook(cells=[new_code_cell(source, metadata={"tags": ["parameters"]})])
    values = {"région": 'l\'"Est"\n', "cost": 7, "steps": [3]}
    changed = with_values(notebook, values)
    assert defaults(changed) == values
    assert changed.cells[0].source.endswith("= 7  # of a death\nsteps = [3]  # days\nn = cost")
    assert defaults(notebook)["cost"] == 50
