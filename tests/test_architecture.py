import ast
import subprocess
import sys

import pytest

import rainwidgets as rw
from tests.shared_data import ROOT

PACKAGE = ROOT / "rainwidgets"
MAY_IMPORT = {
    "compute": set(),
    "analysis": {"compute"},
    "io": {"compute", "analysis"},
    "datasets": {"compute", "analysis", "io"},
    "plot": {"compute", "analysis"},
    "widgets": {"compute", "analysis", "io", "datasets", "plot"},
}


def imports(path):
    """The dotted name of everything that a module imports."""
    package = path.relative_to(ROOT).parent.parts
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else ()
            yield from (
                [*start, *filter(None, (node.module or "").split(".")), alias.name]
                for alias in node.names
            )


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way(layer):
    names = [name for path in (PACKAGE / layer).rglob("*.py") for name in imports(path)]
    assert {name[1] for name in names if name[0] == "rainwidgets"} <= MAY_IMPORT[layer] | {layer}
    if layer == "compute":
        assert {name[0] for name in names} - sys.stdlib_module_names == {
            "numpy",
            "scipy",
            "rainwidgets",
        }


def test_importing_the_package_loads_no_widget_library():
    code = (
        "import sys, rainwidgets; print([m for m in ('ipywidgets', 'ipyleaflet', 'anywidget', "
        "'plotly') if m in sys.modules])"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT
        ).stdout
        == "[]\n"
    )


def test_every_public_name_has_a_docstring_and_a_place_in_the_manual():
    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for module in (rw, rw.datasets, rw.plot):
        for name in module.__all__:
            assert getattr(module, name).__doc__ and f"`{name}" in manual, name


def test_a_missing_extra_gives_the_install_command(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(ImportError, match="pip install rasterio"):
        rw.write_grid(rw.IDW().fit(rw.datasets.shimen()).grid(), tmp_path / "a.tif")
