import re

from conftest import ROOT

FRONT_ENDS = ("cli", "python")
BELOW = [path for path in ROOT.glob("src/*/*pp") if path.parent.name not in FRONT_ENDS]


def literals(path):
    """The strings of a C++ file, with neighbours joined."""
    one = r'"(?:[^"\\\n]|\\.)*"'
    tokens = re.findall(rf"//.*|'(?:[^'\\]|\\.)'|{one}(?:\s*{one})*", path.read_text())
    return ["".join(part[1:-1] for part in re.findall(one, token)) for token in tokens if token[0] == '"']


def test_each_layer_uses_only_those_above_it():
    table = (ROOT / "docs/architecture.md").read_text().split("## Layers")[1].split("\n## ")[0]
    layers = re.findall(r"^\| `(\w+)` \|", table, re.M)
    assert sorted(layers) == sorted(path.name for path in (ROOT / "src").iterdir())
    assert layers[-4:] == ["run", "api", *FRONT_ENDS]
    barred = {"basis": "petsc", "system": "petsc|mesh/|space/|projection/"}
    for path in ROOT.glob("src/*/*pp"):
        layer, text = path.parent.name, path.read_text()
        allowed = {"lsfem", *layers[:layers.index(layer) + 1], "problems" if layer == "python" else layer}
        assert set(re.findall(r'#include "(\w+)/', text)) <= allowed, path
        assert layer in ("api", *FRONT_ENDS) or set(re.findall(r'#include "lsfem/(\w+)', text)) <= {"error"}, path
        assert layer not in barred or not re.search(f"#include.*({barred[layer]})", text), path


def test_nothing_below_the_command_line_names_an_option():
    table = (ROOT / "src/cli/option_table.cpp").read_text()
    names = {*re.findall(r'\{\s*"([a-z_]+)",\s*"', table), "velocity", "reaction", "capacity", "outflow"}
    assert {"degree", "dirichlet", "time_end", "output"} <= names
    option = re.compile(rf"(?<![\w-])-({'|'.join(names)})(_\w+)?\b")
    for path in BELOW:
        for text in literals(path):
            is_file_format = (path.name, text) == ("solution_file.cpp", r"\n-output ")
            assert is_file_format or not option.search(text), (path, text)


def test_the_front_ends_pose_problems_through_the_library_alone():
    for path in [*ROOT.glob("src/cli/*pp"), *ROOT.glob("src/python/*pp")]:
        assert not re.search(r"make_strategy|\b(solve|evolve)_problem\(|balance::Problem", path.read_text()), path
    makers = [path.name for path in ROOT.glob("src/*/*.cpp") if re.search(r"::make_strategy\(", path.read_text())]
    assert makers == ["posed_problem.cpp"]


def test_one_reader_of_boundary_conditions_serves_all_drivers():
    for name in ("problem_options.cpp", "program_options.cpp"):
        assert "read_conditions(" in (ROOT / "src/cli" / name).read_text()


def test_no_code_searches_the_text_of_an_error():
    for path in ROOT.glob("src/*/*pp"):
        assert not re.search(r"what\(\)\)?\.(find|starts_with|ends_with|replace)", path.read_text()), path
    for path in ROOT.glob("scripts/lsfem/*.py"):
        assert not re.search(r"str\(error\)\.(find|replace|startswith)", path.read_text()), path


def test_python_renames_no_main_and_writes_no_mesh_file():
    assert "main=" not in (ROOT / "src/python/CMakeLists.txt").read_text()
    assert "tempfile" not in (ROOT / "scripts/lsfem/_mesh.py").read_text()


def test_the_strategies_do_not_know_each_other():
    for path in ROOT.glob("src/first_order/*"):
        assert not re.search(r"balance(::|/)", path.read_text()), path


def test_each_header_opens_with_its_job():
    for path in [*ROOT.glob("src/*/*.hpp"), *ROOT.glob("include/lsfem/*"), *ROOT.glob("problems/*.hpp")]:
        assert path.read_text().startswith("// "), path


def test_drivers_and_public_headers_include_nothing_internal():
    for path in [*ROOT.glob("problems/*pp"), *ROOT.glob("include/lsfem/*")]:
        assert set(re.findall(r'#include ["<](\w+/|petsc|Eigen)', path.read_text())) <= {"lsfem/"}, path


def test_the_sources_that_guide_the_fuzzer_exist():
    lines = (ROOT / "tests/fuzz/covered.txt").read_text().splitlines()
    patterns = [line.removeprefix("src:*/") for line in lines if line.startswith("src:")]
    assert patterns and not [pattern for pattern in patterns if not list(ROOT.glob(pattern))]
