"""Every message in the source: its advice can be followed, in code and with a mouse."""

import ast
import copy
import inspect
import pickle
import re

import pytest

import rainwidgets as rw
from rainwidgets.analysis.messages import Message, RainError, combined, message_of
from tests.released.names import RETURNED, returned
from tests.shared_data import ROOT

PACKAGE = ROOT / "rainwidgets"
SOURCES = [path for path in sorted(PACKAGE.rglob("*.py")) if "compute" not in path.parts]
# What makes a message, and the places of the cause and the remedy among its arguments.
MAKERS = {
    **dict.fromkeys(["RainError", "Message", "warn"], (0, 1)),
    "note": (0, 1),
    "check_memory": (1, 2),
    "check_pairs_size": (None, 1),
    "unusable": (None, 2),
}
# No widget calls these, so their messages need no wording for one.
FOR_CODE_ALONE = (
    "datasets",
    "studies",
    "plot",
    "nonstationary_kriging.py",
    "random_splits.py",
    "normals.py",
)
PYTHON = re.compile(r"\brw\.\w|\b\w+\.\w+\(|\w\(\)|\w\(\.\.\.|(?<![\w'\"+])[a-z_]+=|max_mb")
ARGUMENT = re.compile(r"(?<![\w'\"+{])([a-z_]+)=(?!=)")


def text_of(node):
    """The words in an expression for a text, with … for what is filled in."""
    if isinstance(node, ast.JoinedStr):
        return "".join(
            each.value if isinstance(each, ast.Constant) else "…" for each in node.values
        )
    if isinstance(node, ast.Constant):
        return node.value if isinstance(node.value, str) else ""
    return " ".join(map(text_of, ast.iter_child_nodes(node)))


def nodes(*kinds):
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, kinds):
                yield f"{path.relative_to(PACKAGE).as_posix()}:{node.lineno}", node


def messages():
    """The place of each message, and its parts by name."""
    kinds = dict.fromkeys(subclasses(RainError), MAKERS["RainError"]) | MAKERS
    for place, call in nodes(ast.Call):
        if places := kinds.get(getattr(call.func, "id", None) or getattr(call.func, "attr", None)):
            given = dict(enumerate(call.args))
            parts = dict(zip(("cause", "remedy"), map(given.get, places), strict=True))
            parts |= {keyword.arg: keyword.value for keyword in call.keywords}
            yield place, {name: text_of(node) for name, node in parts.items() if node}


def subclasses(kind):
    return [name for each in kind.__subclasses__() for name in (each.__name__, *subclasses(each))]


def sentences():
    """Every text that reads as prose, wherever it stands. Code that widgets write is none."""
    docstrings = {place for place, node in nodes(ast.Expr) if isinstance(node.value, ast.Constant)}
    for place, node in nodes(ast.JoinedStr, ast.Constant):
        if place not in docstrings and re.search(r"[a-z,] [a-z]+ .*\.( |$)", text_of(node)):
            yield place, text_of(node)


def public_calls():
    """The arguments of each public function, class and method, by its bare name."""
    items = [
        getattr(module, name) for module in (rw, rw.datasets, rw.plot) for name in module.__all__
    ]
    items += [type(returned(name)) for name in RETURNED if name != "explore"]
    named = [(item.__name__, item) for item in items]
    for kind in filter(inspect.isclass, items):
        named += [each for each in inspect.getmembers(kind) if not each[0].startswith("_")]
    found = {}
    for name, item in named:
        is_ours = getattr(item, "__module__", "").startswith("rainwidgets")
        if is_ours and callable(item) and item is not rw.RainWarning:
            found.setdefault(name, set()).update(inspect.signature(item).parameters)
    return found


def false_advice(text, calls):
    """The arguments and the names in a text that do not exist."""
    found = set(ARGUMENT.findall(text)) - set().union(*calls.values())
    found |= set(re.findall(r"\brw\.(\w+)", text)) - set(rw.__all__)
    found |= set(re.findall(r"\bgauges\.([a-z_]+)\(", text)) - set(dir(rw.Gauges))
    for name, inside in re.findall(r"(\w+)\(([^()]*)\)", text):
        if name in calls and name != "assign":  # which takes any column's name
            found |= set(ARGUMENT.findall(inside)) - calls[name]
    return found


def test_every_argument_that_a_message_recommends_exists():
    calls, texts = public_calls(), list(sentences())
    assert len(texts) > 500
    assert {place: found for place, text in texts if (found := false_advice(text, calls))} == {}


def test_false_advice_is_seen():
    text = "Give timezone=, rw.read(), gauges.sum(), or read_gauges(..., size=3, units='in')."
    assert false_advice(text, public_calls()) == {"timezone", "read", "sum", "size"}


def test_bad_input_always_raises_the_error_that_has_parts():
    raised = {place: ast.unparse(node.exc) for place, node in nodes(ast.Raise) if node.exc}
    assert [place for place, code in raised.items() if code.startswith("ValueError")] == []


def test_a_widget_is_given_no_python():
    """A cause that speaks of Python is about a wrong call, which only code can make."""
    found = []
    for place, parts in messages():
        cause = parts.get("widget_cause", parts.get("cause", ""))
        remedy = parts.get("widget_remedy", parts.get("remedy", ""))
        if {"widget_cause", "widget_remedy"} & set(parts):
            found += [place] if PYTHON.search(f"{cause} {remedy}") else []
        elif not any(name in place for name in FOR_CODE_ALONE) and not is_about_code(cause):
            found += [place] if PYTHON.search(remedy) else []
    assert found == []


def is_about_code(cause):
    return PYTHON.search(cause) or re.search(r" takes |Expected |DataFrame|DataArray|xarray", cause)


def test_every_control_that_a_message_names_exists():
    labels = {text_of(node) for place, node in nodes(ast.Constant) if place.startswith("widgets")}
    named = {
        (place, label)
        for place, node in nodes(ast.JoinedStr, ast.Constant)
        for label in re.findall("“([^”…]+)”", text_of(node))
        if not place.startswith("analysis/messages.py")
    }
    assert len(named) > 50 and {each for each in named if each[1] not in labels} == set()


def test_messages_join_cause_to_cause_and_remedy_to_remedy():
    error = RainError("A.", "Give a=1.", widget_remedy="Set “A”.", arguments=["a"], files=["f"])
    both = combined("In f.", error, OSError("B."), Message("C.", "Give a=1."))
    assert both == "In f. A. B. C. Give a=1." and both.arguments == ("a",) and both.files == ("f",)
    assert RainError(both, "Or d.").message.for_widget == "In f. A. B. C. Set “A”. Give a=1. Or d."


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_an_error_keeps_its_parts_on_the_way_to_another_process(copied):
    with pytest.raises(ValueError, match="^radius=-1 cannot be used. Give a finite") as caught:
        rw.IDW(radius=-1)
    error = copied(caught.value)
    assert (error.cause, error.remedy) == (
        "radius=-1 cannot be used.",
        "Give a finite number above 0.",
    )
    assert str(error) == str(caught.value) and "=" not in message_of(error).for_widget
