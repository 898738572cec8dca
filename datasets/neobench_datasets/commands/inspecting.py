"""`neobench inspect`."""

import click

from neobench.cli.common import json_option, print_json, print_table, workspace_option
from neobench.cli.importing import channel_option, rate_option, unit_option


@click.command()
@click.argument("file")
@unit_option
@rate_option
@channel_option
@json_option
@workspace_option
def inspect(
    file: str, unit: str | None, rate_hz: float | None, channels: dict[str, str], as_json: bool
) -> None:
    """Show what an EEG file holds. Nothing is stored."""
    from neobench.support import progress
    from neobench_datasets.readers.inspection import inspect_file

    found = inspect_file(file, unit=unit, rate_hz=rate_hz, channel_map=channels)
    for warning in found["warnings"]:
        progress.warn(warning)
    if as_json:
        print_json(found)
        return
    click.echo(f"Duration: {found['duration_s']:.10g} s\n")
    rows = []
    for number, one in enumerate(found["channels"], 1):
        sd_uv = "-" if one["sd_uv"] is None else f"{one['sd_uv']:.4g}"
        rows.append([number, one["label"], one["electrode"] or "-", f"{one['rate_hz']:g}", sd_uv])
    print_table(["#", "label", "electrode", "rate (Hz)", "SD (uV)"], rows)
    events = [{**gap, "text": "(gap)"} for gap in found["gaps"]] + found["annotations"]
    if events:
        click.echo()
        print_table(
            ["onset (s)", "duration (s)", "text"],
            (
                [f"{one['onset']:.10g}", f"{one['duration']:.10g}", one["text"]]
                for one in sorted(events, key=lambda one: one["onset"])
            ),
        )
