"""Promises about the project as a whole."""

import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

import qnetlib as qn

ROOT = Path(__file__).resolve().parents[2]

MAY_IMPORT = {
    "errors": set(),
    "network": {"errors"},
    "rbm": {"errors", "network"},
    "brownian": {"errors", "network", "rbm"},
    "markov": {"errors", "network"},
    "simulation": {"errors", "network"},
    "analysis": {"errors", "network", "brownian", "markov", "simulation"},
}


def modules_after(code):
    script = f"import sys, qnetlib as qn\n{code}\nprint(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return set(done.stdout.split())


def test_conda_and_pip_get_the_same_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    tools = ["python" + project["requires-python"], "make", "pip"]
    assert sorted(conda) == sorted(project["dependencies"] + tools)
    assert pip == {"pip": ["--editable .[test]"]}


@pytest.mark.parametrize("code", ["", "qn.approximate(qn.Network.line([1, 2, 1], 0.4), 'naive')"])
def test_heavy_libraries_load_only_when_needed(code):
    assert not modules_after(code) & {"sympy", "numba", "matplotlib", "ipywidgets"}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    """The engines' agreement is evidence only while they share no code."""
    package = ROOT / "qnetlib"
    paths = [*package.glob(f"{layer}/**/*.py"), *package.glob(f"{layer}.py")]
    assert paths
    for path in paths:
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        used = {name.split(".")[1] for name in names if name.startswith("qnetlib.")}
        exception = {"markov"} if "all_loads" in path.parts else set()
        assert used <= MAY_IMPORT[layer] | {layer} | exception, path.relative_to(ROOT)


def test_every_public_name_loads_and_is_documented():
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in qn.__all__:
        assert getattr(qn, name).__doc__
        assert re.search(rf"`(qn\.)?{name}\b", reference), name


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.S)
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", prose):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
