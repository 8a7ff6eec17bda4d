"""All that a user's program may rely on, as lines of text. A change that loses a line breaks such a program."""

import dataclasses
import importlib
import inspect
import json

import click
import psycopg

import registry
from registry.administration.local_server import LocalServer
from registry.cli.main import cli
from registry.running.catalogue import installed_jobs, load_job
from registry.running.recipes import built_in_recipes
from support.registries import Registry
from support.stories import local_url
from support.web import get, serving

# The names of the manual, each with the members that it names.
PYTHON = {
    "registry.connect": "",
    "registry.RegistryError": "",
    "registry.client.Registry": "heights results sql run engine table",
    "registry.running.job.Job": "__init__",
    "registry.running.job.JobParameters": "check_repeatable former_names",
    "registry.running.job.Earlier": "__init__",
    "registry.running.job.Result": "__init__",
    "registry.running.job.HeightDefinition": "__init__",
    "registry.running.job.Context": "read depends_on pin warn revision connection progress",
}
# The place of a column counts, since programs and analysts' views may select *.
_SQL = """
WITH relation AS (
    SELECT format('%s.%s', relnamespace::regnamespace, relname) AS name, oid, relkind FROM pg_class
    WHERE relnamespace::regnamespace::text IN ('api', 'analysis') AND relkind IN ('v', 'c')
), routine AS (
    SELECT format('%s.%s', pronamespace::regnamespace, proname) AS name, * FROM pg_proc
    WHERE pronamespace::regnamespace::text IN ('api', 'analysis') OR proname = 'held_at'
), role (role) AS (VALUES ('registry_reader'), ('registry_analyst'))
SELECT format('column %s %s %s %s', name, to_char(attnum, 'FM00'), attname, format_type(atttypid, atttypmod))
FROM relation JOIN pg_attribute ON attrelid = oid AND attnum > 0
UNION ALL
SELECT format('grant %s to %s', name, role) FROM relation, role
WHERE relkind = 'v' AND has_table_privilege(role, oid, 'SELECT')
UNION ALL
SELECT format('function %s(%s) returns %s', name, pg_get_function_arguments(oid), pg_get_function_result(oid))
FROM routine
UNION ALL
SELECT format('grant %s() to %s', name, role) FROM routine, role WHERE has_function_privilege(role, oid, 'EXECUTE')
"""


def commands(group=None, path=()):
    """Each command, by its words."""
    group = group or cli()
    yield path, group
    for name in group.list_commands(None) if isinstance(group, click.Group) else ():
        yield from commands(group.get_command(None, name), (*path, name))


def _of_commands():
    for path, command in commands():
        name = " ".join(("registry", *path))
        yield f"command {name}"
        for place, argument in enumerate(p for p in command.params if isinstance(p, click.Argument)):
            yield f"argument {name} {place + 1}"
            yield from [f"argument {name} {place + 1} may be left out"] * (not argument.required)
            yield from [f"argument {name} {place + 1} may be repeated"] * (argument.nargs < 0)
        for option in (p for p in command.params if isinstance(p, click.Option)):
            choices = getattr(option.type, "choices", None) or (option.metavar or "").strip("[]").split("|")
            for flag in option.opts + option.secondary_opts:
                yield f"flag {name} {flag} takes {0 if option.is_flag else option.nargs}"
                yield from [f"flag {name} {flag} may be repeated"] * option.multiple
                yield from (f"flag {name} {flag} {choice}" for choice in choices if len(choices) > 1)


def _of_jobs():
    for name in installed_jobs():
        job = load_job(name)
        yield from (f"recipe {name} {recipe}" for recipe in built_in_recipes(job))
        keys = [*job.parameters.model_fields, *job.parameters.former_names]
        yield from (f"key {name} {key}" for key in keys)


def _of_json(prefix, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{prefix}.{key}"
            yield from _of_json(f"{prefix}.{key}", item)
    elif isinstance(value, list):
        for item in value:
            yield from _of_json(f"{prefix}[]", item)
    elif value is not None:
        yield f"{prefix} is {'number' if type(value) in (int, float) else type(value).__name__}"


def command_of(words):
    """The words that name the command."""
    return words[: 1 + isinstance(cli().get_command(None, words[0]), click.Group)]


def _of_python():
    for name, members in PYTHON.items():
        module, _, attribute = name.rpartition(".")
        thing = getattr(importlib.import_module(module), attribute, None)
        fields = (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        found = {name: thing} | {
            f"{name}.{m}": getattr(thing, m, m in fields or None) for m in members.split()
        }
        for label, member in found.items():
            yield from [f"python {label}"] * (member is not None)
            if not inspect.isfunction(member) or label.rpartition(".")[2] in fields:
                continue
            for place, own in enumerate(inspect.signature(member).parameters.values()):
                yield f"python {label}({own.name})"
                yield from [f"python {label}({own.name}) is {place}"] * (
                    own.kind == own.POSITIONAL_OR_KEYWORD
                )
                yield from [f"python {label}({own.name}) may be left out"] * (own.default is not own.empty)


def _of_frames(url):
    connected = registry.connect(url)
    yield from (f"frame heights {name}" for name in connected.heights("NEW"))
    yield from (f"frame heights(run) {name}" for name in connected.heights(run=2))


def _of_routes(folder):
    with serving(Registry(LocalServer(folder / "home"), "registry", folder, "portal")) as site:
        described = json.loads(get(f"{site}/api")[1])
        collections = json.loads(get(f"{site}/collections")[1])["collections"]
    yield from (f"route /collections/{collection['id']}" for collection in collections)
    for path, methods in described["paths"].items():
        for method, operation in methods.items():
            yield f"route {method} {path}"
            yield from (f"route {method} {path} {own['name']}" for own in operation.get("parameters", ()))


def public_surface(folder, printed):
    """``printed`` is what ``stories.tell`` gave in the folder."""
    url = local_url(folder)
    found = {*_of_commands(), *_of_jobs(), *_of_python(), *_of_frames(url), *_of_routes(folder)}
    for words, value in printed:
        found.update(_of_json(f"json {' '.join(command_of(words))} ", value))
    with psycopg.connect(url) as connection:
        return found | {line for (line,) in connection.execute(_SQL)}
