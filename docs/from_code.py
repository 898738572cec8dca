"""A MkDocs hook that completes the pages on commands and on Python from the code."""

import re

import click

import neobench
from neobench.support import plugins


def _sections(name, command, parent):
    context = click.Context(command, parent, info_name=name, terminal_width=88)
    heading = "#" * min(len(context.command_path.split()), 3)
    title = context.command_path.removeprefix("neobench ")
    yield f"{heading} {title}\n\n```text\n{command.get_help(context)}\n```"
    for inner, subcommand in getattr(command, "commands", {}).items():
        yield from _sections(inner, subcommand, context)


def _commands():
    root = click.Context(click.Command("neobench"), info_name="neobench")
    for name in plugins.registered("command"):
        yield from _sections(name, plugins.load("command", name), root)


def promised_names(page):
    """`neobench.__all__`, and each name in the page's table."""
    listed = re.findall(r"`(neobench\w*\.[\w.]+)`", page.partition("| Command |")[2])
    return sorted({*listed, *(f"neobench.{name}" for name in neobench.__all__)})


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "reference/commands.md":
        return "\n\n".join([markdown, *_commands()])
    if page.file.src_uri == "reference/python.md":
        names = promised_names(markdown)
        return "\n\n".join([markdown, "## Signatures", *(f"::: {name}" for name in names)])
    return markdown
