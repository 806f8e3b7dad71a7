"""Every notebook is found here, run twice, and held to the course's form."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).resolve().parents[2]
PATHS = sorted(p for p in ROOT.glob("notebooks/**/*.ipynb") if ".ipynb_checkpoints" not in p.parts)
LESSONS = [path for path in PATHS if path.name != "workbench.ipynb"]


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parent.name}/{p.stem}")


def run(*command, cwd, sliders):
    env = os.environ | {"QNETLIB_SLIDERS": sliders}
    env.pop("MPLBACKEND", None)
    return subprocess.run(
        [sys.executable, "-m", *map(str, command)],
        cwd=cwd,
        env=env,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1200,
        check=False,
    )


def nbval(path):
    options = ["--nbval", "--nbval-current-env", "--nbval-cell-timeout=600", "-x", "-q"]
    alone = [
        "-c",
        os.devnull,
        "--noconftest",
        "-p",
        "no:cacheprovider",
        "-p",
        "no:hypothesispytest",
    ]
    return run(
        "pytest", *options, *alone, "--rootdir=.", path.name, cwd=path.parent, sliders="live"
    )


def code_cells(path):
    return [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]


def tagged(path, tag):
    return [cell for cell in code_cells(path) if tag in cell.metadata.get("tags", [])]


@each(PATHS)
def test_saved_outputs_are_reproduced(path):
    done = nbval(path)
    assert done.returncode == 0, done.stdout[-6000:]


@each(PATHS)
def test_runs_with_other_parameters_and_at_the_ends_of_its_sliders(path, tmp_path):
    other = nbformat.read(path, as_version=4).metadata["qnetlib"]["other_parameters"]
    (cell,) = tagged(path, "parameters")
    defaults = {}
    exec(cell.source, defaults)
    assert other.keys() <= defaults.keys()
    assert any(defaults[name] != value for name, value in other.items())
    options = ["-y", json.dumps(other), "--execution-timeout=600", "--no-progress-bar"]
    done = run("papermill", path, tmp_path / "out.ipynb", *options, cwd=tmp_path, sliders="ends")
    assert done.returncode == 0, done.stdout[-6000:]


@each(PATHS)
def test_was_saved_after_a_clean_run(path):
    cells = code_cells(path)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    for output in (output for cell in cells for output in cell.outputs):
        assert output.output_type != "error"
        assert output.get("name") != "stderr", output.text
    text = re.sub(r'"image/png": "[^"]*"', "", path.read_text(encoding="utf-8"))
    assert "application/vnd.jupyter.widget" not in text
    assert not re.search(r"site-packages|/(home|root|tmp|Users|work)/", text)


@each(LESSONS)
def test_has_checked_claims_and_exercises(path):
    solutions = tagged(path, "solution")
    assert len(solutions) >= 2
    for cell in solutions:
        assert cell.metadata["jupyter"]["source_hidden"]
        assert "assert" in cell.source
    assert any("assert" in cell.source for cell in code_cells(path) if cell not in solutions)


@each(PATHS)
def test_links_lead_somewhere(path):
    cells = nbformat.read(path, as_version=4).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    prose = re.sub(r"\$\$.*?\$\$|\$.*?\$|`.*?`", "", prose, flags=re.S)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (path.parent / target).exists()] == []


def test_a_wrong_formula_fails_a_notebook(tmp_path):
    """The slip is in a derivation: P in place of P′ in the work ahead of a job."""
    text = (ROOT / "notebooks/1_priority_lines/1_route_to_rbm.ipynb").read_text(encoding="utf-8")
    wrong = tmp_path / "wrong.ipynb"
    wrong.write_text(text.replace("(sp.eye(3) - P.T)", "(sp.eye(3) - P)"), encoding="utf-8")
    done = nbval(wrong)
    assert done.returncode == 1
    assert "Cell outputs differ" in done.stdout
    assert "ahead = C * M" in done.stdout
