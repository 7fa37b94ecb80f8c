"""The docs run as written, and the code keeps its shape."""

import ast
import contextlib
import doctest
import re
import runpy
import shlex
import shutil

import pytest

import valveplan as vp
from support.needs import ROOT, shared
from valveplan._cli.main import main

LAYERS = [
    "_geo",
    "_model",
    "_solvers",
    "_options",
    "_read",
    "_topology",
    "_trace",
    "_assemble",
    "_calibration",
    "_plan",
    "_explain",
    "_present",
    "_api",
    "_demo",
    "_qgis",
    "_cli",
]
# Each folder may import those before it in LAYERS, except these.
STRANGERS = {
    "_solvers": ["_geo", "_model"],
    "_read": ["_model", "_solvers"],
    "_topology": ["_model", "_solvers"],
    "_trace": ["_solvers", "_topology"],
    "_assemble": ["_solvers"],
    "_calibration": ["_geo", "_solvers"],
    "_present": ["_solvers", "_read", "_topology", "_trace", "_assemble", "_plan"],
}
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "data/README.md"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def checkout(tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    with contextlib.chdir(tmp_path):
        yield tmp_path


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=lambda page: page.name)
def test_the_commands_and_code_of_each_page_run(page, checkout, cli):
    for block in blocks(page, "sh"):
        for line in block.replace("\\\n", " ").splitlines():
            words = shlex.split(line, comments=True)
            if words[:2] == ["valveplan", "fit"]:
                words[2] = shared("phmsa", words[2])
            if words[:1] == ["valveplan"]:
                assert cli(*words[1:]).stdout
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda script: script.name)
def test_the_examples_run_and_agree(script, checkout, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert "agree: True" in capsys.readouterr().out


@pytest.mark.parametrize(
    "name",
    [
        "read_pipeline",
        "plan",
        "evaluate",
        "compare",
        "frontier",
        "arc_graph",
        "pulse",
        "read_network",
        "plan_network",
        "rupture",
        "run",
    ],
)
def test_the_docstring_example(name, checkout):
    (example,) = doctest.DocTestFinder().find(getattr(vp, name), name, globs={"pulse": vp.pulse})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed


def test_the_docs_list_every_public_name_and_option():
    api, reference = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("python.md", "commands.md"))
    public = [
        *vp.__all__,
        *(
            name
            for cls in vp.__all__
            if isinstance(getattr(vp, cls), type) and "Error" not in cls
            for name in dir(getattr(vp, cls))
            if name[0] != "_"
        ),
    ]
    assert [name for name in public if not re.search(rf"`{name}\b", api)] == []
    options = {option for command in main.commands.values() for each in command.params for option in each.opts}
    assert [option for option in options if option[0] == "-" and not re.search(rf"`{option}[ `]", reference)] == []


def test_the_tutorial_quotes_what_its_commands_print(checkout, cli):
    page = ROOT / "docs/tutorial.md"
    command, (quoted,) = blocks(page, "sh")[0], blocks(page, "text")
    assert cli(*shlex.split(command.replace("\\\n", " "))[1:], "--no-report").stdout.startswith(quoted)
    assert all(block in (ROOT / "data/project.toml").read_text() for block in blocks(page, "toml")[0].split("\n\n"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_imports_go_one_way():
    package = ROOT / "src/valveplan"
    for path in package.rglob("*.py"):
        own = path.relative_to(package).parts[0].removesuffix(".py")
        modules = (
            node.module for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)
        )
        used = {module.split(".")[1] for module in modules if module.startswith("valveplan.")}
        if own in LAYERS:
            assert not used & {*LAYERS[LAYERS.index(own) + 1 :], *STRANGERS.get(own, ())}, path
