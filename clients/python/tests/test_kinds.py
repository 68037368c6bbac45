"""The methods, held to the server's catalogue and to the manual."""

import inspect
import re
import sys
from pathlib import Path

import pursuit
from pursuit import Client

REPOSITORY = Path(__file__).parents[3]


def test_the_package_under_test_is_the_installed_wheel():
    assert Path(pursuit.__file__).is_relative_to(sys.prefix)
    assert Path(pursuit.__file__).with_name("py.typed").exists()


def test_every_kind_has_a_method_with_exactly_its_fields(client):
    for kind, entry in client.problems().items():
        parameters = inspect.signature(getattr(client, kind)).parameters.values()
        own = {p.name.removesuffix("_"): p.default is p.empty for p in parameters if p.name != "settings"}
        assert own == {field["name"]: field["required"] for field in entry["fields"]}, kind
        assert not own.keys() & pursuit.Settings.__annotations__.keys()


def test_every_method_solves_the_example_of_its_kind(client):
    for kind, entry in client.problems().items():
        fields = {"lambda_" if key == "lambda" else key: value for key, value in entry["example"].items()}
        assert fields.pop("kind") == kind
        result = getattr(client, kind)(**fields)
        assert result.converged and result.record["kind"] == kind
        for name, output in result.record["result"]["outputs"].items():
            assert list(result[name].shape) == output["shape"]


def test_the_code_in_the_manual_runs(server, monkeypatch):
    monkeypatch.chdir(REPOSITORY)
    scope = {}
    for page in ("clients/python/README.md", "clients/engine/README.md", "docs/python.md"):
        blocks = re.findall(r"```python\n(.*?)```", Path(page).read_text(), re.DOTALL)
        assert blocks
        with Client(server.url) as client:
            scope["served"] = client
            for block in blocks:
                exec(block.replace('Client("http://127.0.0.1:8080")', "served"), scope)  # noqa: S102
