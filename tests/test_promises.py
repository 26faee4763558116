"""What programs and stored files rely on. Add to the pinned files; never change or remove."""

import dataclasses
import inspect
import json
from pathlib import Path

import click

import gmst_opt
from gmst_opt.cli.main import commands
from gmst_opt.experiments.journal import Journal

STORED = Path(__file__).parent / "stored"


def signature_lines(name, function):
    yield name
    for at, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else at
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"{name}: {place} {parameter.name}{default}"


def python_interface():
    for module in gmst_opt, gmst_opt.models:
        for key in module.__all__:
            name, value = f"{module.__name__}.{key}", getattr(module, key)
            yield from signature_lines(name, value) if inspect.isfunction(value) else [name]
            if dataclasses.is_dataclass(value):
                fields = (field.name for field in dataclasses.fields(value))
                yield from (f"{name}.{field}" for field in fields if not field.startswith("_"))
                for attribute, member in inspect.getmembers(value):
                    if not attribute.startswith("_") and inspect.isroutine(member):
                        yield from signature_lines(f"{name}.{attribute}", member)
                    elif not attribute.startswith("_") and isinstance(member, property):
                        yield f"{name}.{attribute}"


def command_interface(name, command):
    yield name
    for parameter in command.params:
        for flag in parameter.opts + parameter.secondary_opts:
            yield f"{name} {flag}"
            yield from (
                f"{name} {flag} {choice}" for choice in getattr(parameter.type, "choices", ())
            )
    if isinstance(command, click.Group):
        for key, subcommand in command.commands.items():
            yield from command_interface(f"{name} {key}", subcommand)


def interface():
    return {*python_interface(), *command_interface("gmst-opt", commands)}


def test_the_public_names_and_flags_are_exactly_those_pinned():
    assert interface() == set((STORED / "interface.txt").read_text().splitlines())


def test_a_stored_instance_and_its_result_open_whole():
    instance = gmst_opt.read(STORED / "instance-1.json")
    result = gmst_opt.Result.load(STORED / "result-1.json")
    gmst_opt.check(instance, result)
    assert gmst_opt.solve_exact(instance).edges == result.edges
    assert result.to_dict().items() >= json.loads((STORED / "result-1.json").read_text()).items()
    gmst_opt.write(instance, "again.json")
    assert (
        json.loads(Path("again.json").read_text()).items()
        >= json.loads((STORED / "instance-1.json").read_text()).items()
    )


def test_a_comparison_keeps_its_fields_and_its_saved_runs_open(cli):
    stored = json.loads((STORED / "comparison-1.json").read_text())
    runs = stored["instances"][0]["runs"]
    assert Journal(STORED / "comparison-1.json.runs.jsonl").records == {
        run["key"]: run for run in runs
    }
    fresh = cli(
        "compare", STORED / "instance-1.json", "--runs", 1, "--algorithm", "grasp", "--json"
    ).json
    assert fresh.keys() >= stored.keys()
    assert fresh["rows"][0].keys() >= stored["rows"][0].keys()
    assert fresh["instances"][0]["runs"][0].keys() >= runs[0].keys()


def test_a_stored_certificate_still_proves_its_result():
    instance, result = (
        gmst_opt.read(STORED / "instance-1.json"),
        gmst_opt.Result.load(STORED / "result-1.json"),
    )
    assert (
        gmst_opt.check(instance, result, certificate=STORED / "certificate-1.cert.gz")
        == result.cost
    )
