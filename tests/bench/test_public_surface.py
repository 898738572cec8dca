"""What a release promises. A line may be added to `public_surface.txt`, or grow, but never go."""

import inspect
import pkgutil
import re
import runpy
import shlex
from pathlib import Path

import click

from neobench.support import plugins

ROOT = Path(__file__).parents[2]


def command_lines(name, command):
    if isinstance(command, click.Group):
        for inner, subcommand in sorted(command.commands.items()):
            yield from command_lines(f"{name} {inner}", subcommand)
    else:
        words = [
            p.opts[0].upper() if p.param_type_name == "argument" else p.opts[0]
            for p in command.params
        ]
        yield " ".join([name, *words])


def signature_line(name):
    parameters = []
    for one in inspect.signature(pkgutil.resolve_name(name)).parameters.values():
        if one.kind == one.KEYWORD_ONLY and "*" not in parameters:
            parameters.append("*")
        parameters.append(one.name + "=" * (one.default is not one.empty))
    return f"{name}({', '.join(parameters)})"


def surface():
    for name in plugins.registered("command"):
        yield from command_lines(f"neobench {name}", plugins.load("command", name))
    promised_names = runpy.run_path(ROOT / "docs" / "from_code.py")["promised_names"]
    names = set(promised_names((ROOT / "docs" / "reference" / "python.md").read_text("utf-8")))
    names -= {"neobench.NeobenchError", "neobench.Model"}
    yield from map(signature_line, sorted(names))
    for kind in ("task", "adapter", "model"):
        yield from (f"{kind} {name}" for name in plugins.registered(kind))


def test_the_surface_is_the_recorded_one():
    assert list(surface()) == (ROOT / "tests" / "public_surface.txt").read_text().splitlines()


def spare_words(typed):
    """What the command's own parser leaves over. An unknown flag or subcommand raises."""
    name, *words = shlex.split(typed, comments=True)[1:]
    command = plugins.load("command", name)
    while isinstance(command, click.Group):
        command = command.commands[words.pop(0)]
    return command.make_parser(click.Context(command)).parse_args(words)[1]


def test_the_manual_uses_only_commands_and_links_that_exist():
    assert spare_words("neobench export ward folder") == ["folder"]
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        text = page.read_text("utf-8")
        for typed in re.findall(r"^neobench .*", "\n".join(text.split("```")[1::2]), re.M):
            assert not spare_words(typed), f"{page.name}: {typed}"
        for target in re.findall(r"\]\((?!http)([^)#]+)", text):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
