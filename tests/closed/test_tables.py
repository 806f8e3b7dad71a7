"""Every QNET cell of Dai and Harrison's three tables."""

import pytest

import qnetlib as qn


def cases(number):
    table = qn.paper_table(f"dai-harrison-{number}").query("method == 'QNET'")
    groups = [(case, rows) for case, rows in table.groupby("case")]
    return pytest.mark.parametrize(("case", "rows"), groups, ids=[str(case) for case, _ in groups])


def settings(case):
    return dict(part.split("=") for part in case.split(";"))


def cells(result):
    return [result.stations.utilization.iloc[0], *result.products.sojourn_time]


def assert_printed(found, printed):
    assert found[0] == pytest.approx(printed[0], abs=5.01e-4)
    assert found[1:] == pytest.approx(printed[1:], abs=5.01e-3)


@cases(1)
@pytest.mark.parametrize("method", ["refined", "balanced"])
def test_table_1(case, rows, method):
    n, scv = map(float, settings(case).values())
    network = qn.load("cyclic-queue", population=n, scvs=scv)
    assert_printed(cells(qn.approximate(network, method)), rows.value.tolist())
    assert qn.approximate(network, "naive").throughput == pytest.approx(1 - 3 * scv / n)


@cases(2)
def test_table_2(case, rows):
    n, b, release = settings(case).values()
    network = qn.load("three-products", population=int(n), scvs={1: int(b)}, release=release)
    printed = rows.value.replace(11.55, 11.57).tolist()  # a misprint
    found = cells(qn.approximate(network, "refined"))
    assert_printed(found, printed)
    assert found == pytest.approx(rows.recomputed.tolist(), abs=1e-5)


@cases(3)
def test_table_3_as_printed_and_converged(case, rows):
    network = qn.load("solberg", scvs={"mill": 1 if case == 1 else 4})
    paper = qn.approximate(network, "refined", degree=5, reference="uniform")
    assert_printed(cells(paper), rows.value.tolist())
    converged = qn.approximate(network, "refined")
    assert cells(converged) == pytest.approx(rows.recomputed.tolist(), rel=1e-5)
    miss = abs(converged.products.sojourn_time - rows.recomputed.to_numpy()[1:])
    assert (miss <= converged.error.products.sojourn_time).all()
