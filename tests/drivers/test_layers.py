import re

from conftest import ROOT


def test_each_layer_uses_only_those_above_it():
    table = (ROOT / "docs/architecture.md").read_text().split("## Layers")[1].split("\n## ")[0]
    layers = re.findall(r"^\| `(\w+)` \|", table, re.M)
    assert sorted(layers) == sorted(path.name for path in (ROOT / "src").iterdir())
    barred = {"basis": "petsc", "system": "petsc|mesh/|space/|projection/"}
    for path in ROOT.glob("src/*/*"):
        layer, text = path.parent.name, path.read_text()
        assert set(re.findall(r'#include "(\w+)/', text)) <= {"lsfem", *layers[:layers.index(layer) + 1]}, path
        assert layer in ("api", "python") or set(re.findall(r'#include "lsfem/(\w+)', text)) <= {"error"}, path
        assert layer not in barred or not re.search(f"#include.*({barred[layer]})", text), path


def test_the_strategies_do_not_know_each_other():
    for path in ROOT.glob("src/first_order/*"):
        assert "balance::" not in path.read_text(), path


def test_each_header_opens_with_its_job():
    for path in [*ROOT.glob("src/*/*.hpp"), *ROOT.glob("include/lsfem/*")]:
        assert path.read_text().startswith("// "), path


def test_drivers_and_public_headers_include_nothing_internal():
    for path in [*ROOT.glob("problems/*.cpp"), *ROOT.glob("include/lsfem/*")]:
        allowed = "api/" if path.name == "fit.cpp" else "lsfem/"  # it poses no system
        assert set(re.findall(r'#include ["<](\w+/|petsc|Eigen)', path.read_text())) <= {allowed}, path
