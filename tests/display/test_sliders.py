import IPython.display
import matplotlib.pyplot as plt
import pytest

import qnetlib as qn
from qnetlib.display import explore


@pytest.fixture
def shown(monkeypatch):
    objects = []
    monkeypatch.delenv("QNETLIB_SLIDERS", raising=False)
    monkeypatch.setattr(IPython.display, "display", lambda thing, **_: objects.append(thing))
    return objects


def draw(load=0.5):
    _, ax = plt.subplots(figsize=(1, 1))
    ax.bar(0, qn.solve_exact(qn.Network.line([1], load)).sojourn_time)


def test_a_slider_redraws_and_shows_errors_as_messages(shown):
    explore(draw, load=(0.1, 1.5, 0.1))
    row, picture = shown[0].children
    first = picture.outputs[0]["data"]["image/png"]
    row.children[0].value = 0.8
    assert picture.outputs[0]["data"]["image/png"] != first
    row.children[0].value = 1.5
    assert "load 1.5" in picture.outputs[0]["data"]["text/plain"]
    assert not plt.get_fignums()


def test_a_failure_at_a_sliders_end_fails_the_test_run(shown, monkeypatch):
    monkeypatch.setenv("QNETLIB_SLIDERS", "ends")
    explore(draw, load=(0.1, 0.9, 0.1))
    assert "image/png" in shown[0]
    with pytest.raises(qn.UnstableError):
        explore(draw, load=(0.1, 1.5, 0.1))
