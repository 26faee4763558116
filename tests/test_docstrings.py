"""Every public name is described in full, and its examples run. `make lint` checks the names."""

import dataclasses
import doctest
import inspect
import sys

import pytest

import gmst_opt


def public():
    for module in gmst_opt, gmst_opt.models:
        for name in module.__all__:
            yield name, (value := getattr(module, name))
            if dataclasses.is_dataclass(value):
                members = inspect.getmembers(value, lambda m: callable(m) or type(m) is property)
                yield from ((f"{name}.{key}", each) for key, each in members if key[0] != "_")


PUBLIC = dict(public())


@pytest.mark.parametrize("name", PUBLIC)
def test_it_describes_its_arguments_result_and_fields(name):
    value, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    assert text
    names = []
    if inspect.isroutine(value):
        signature = inspect.signature(value)
        names = [each for each in signature.parameters if each != "self"]
        assert ("Returns:" in text) == (signature.return_annotation not in (None, "None"))
    elif dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.name[0] != "_"]
    assert [each for each in names if f"\n    {each}: " not in text] == []


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in str(PUBLIC[name].__doc__)])
def test_its_examples_run(name):
    value = PUBLIC[name]
    names = dict(vars(sys.modules[value.__module__]))
    examples = doctest.DocTestParser().get_doctest(value.__doc__, names, name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0
