import io

import matplotlib.pyplot as plt
import pytest

import qnetlib as qn
from qnetlib.display.style import RED

BAD_MATH = r"$\oops$"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def drawn(network):
    ax = qn.diagram(network)
    ax.figure.savefig(io.BytesIO())
    return ax


def test_a_line_shows_each_step_and_marks_its_bottleneck():
    ax = drawn(qn.Network.line([1, 2, 1], [0.4, 0.9, 0.3], buffers=[None, 4, None]))
    where = {text.get_text(): text.get_position() for text in ax.texts}
    assert where["step 2, b = 4\nm = 0.9"] == (1, 0)
    assert where["step 3\nm = 0.3"] == (0, 1)
    red = [p.get_edgecolor()[:3] == plt.cm.colors.to_rgb(RED) for p in ax.patches[:2]]
    assert red == [False, True]


def test_every_routing_probability_is_shown():
    ax = drawn(qn.Network.jackson([[0.1, 0.55], [0.3, 0]], 0.2))
    assert {"0.1", "0.55", "0.35", "0.3", "0.7"} <= {text.get_text() for text in ax.texts}


@pytest.mark.parametrize(
    "product",
    [
        qn.Product(BAD_MATH, [BAD_MATH, 2, BAD_MATH], 0.1),
        qn.Product(BAD_MATH, [BAD_MATH, 2], 0.1, routing={2: {1: 0.5}}),
        qn.Product(BAD_MATH, [BAD_MATH, *range(70)] * 2, 0.1),
    ],
    ids=["lanes", "graph", "chart"],
)
def test_names_stay_text(product):
    ax = drawn(qn.Network(product, population=2, name=BAD_MATH))
    assert any(r"\$\oops\$" in text.get_text() for text in [*ax.texts, *ax.get_yticklabels()])
