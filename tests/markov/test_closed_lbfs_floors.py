"""The diagram of the floors shows the chain that the general builder finds."""

import matplotlib.pyplot as plt
import pytest

import qnetlib as qn
from qnetlib.display.floors import draw_floors
from qnetlib.markov import finite_chain


@pytest.mark.parametrize(("m", "n", "population"), [(1, 1, 1), (2, 3, 3), (3, 1, 2)])
def test_a_label_for_each_state_and_an_arrow_for_each_transition(m, n, population):
    line = qn.Network.line([1] * m + [2] * n, 1, population=population, discipline="lbfs")
    generator = finite_chain(line).generator.toarray()
    labels = [text.get_text() for text in draw_floors([1] * m, [1] * n, population).texts]
    plt.close()
    assert len(set(labels) - {""}) == len(generator)
    assert labels.count("") == (generator > 0).sum()
