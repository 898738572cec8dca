"""`neobench score`, and how scores are printed."""

from typing import TYPE_CHECKING

import click

from neobench.cli.common import json_option, print_json, print_table, workspace_option

if TYPE_CHECKING:
    from neobench.scoring.resampling import Method
    from neobench.scoring.scores import Scores
    from neobench.tasks.task import Task


def print_scores(scores: "Scores", task: "Task") -> None:
    unit = f"steps of {1 / task.rate_hz:g} s" if task.rate_hz else "items"
    click.echo(f"{scores.items:,} {unit} from {scores.subjects:,} infants.")
    if scores.answered < 1:
        click.echo(f"{scores.answered:.1%} answered; an abstention counts as wrong.")
    click.echo()
    print_table(["metric", "value (95 % interval over infants)"], scores.metrics.items())
    if len(scores.classes) > 2:
        click.echo()
        rows = [[label, *estimates.values()] for label, estimates in scores.classes.items()]
        print_table(["label", *scores.classes[task.labels[0]]], rows)
    if len(task.labels) == 2 and scores.per_infant:
        click.echo()
        print_table(
            ["per infant", "infants", "mean ± SD", "median", "IQR", "range"],
            [
                [
                    *(name, s.n, f"{s.mean:z.3f} ± {s.sd:.3f}", f"{s.median:z.3f}"),
                    *(f"{s.q1:z.3f} to {s.q3:z.3f}", f"{s.min:z.3f} to {s.max:z.3f}"),
                ]
                for name, s in scores.per_infant.items()
            ],
        )
    if scores.confusion:
        click.echo()
        extra = ["abstain"] if any(scores.abstained) else []
        counts = zip(task.labels, scores.confusion, scores.abstained, strict=True)
        print_table(
            ["true \\ predicted", *map(str, task.labels), *extra],
            [[label, *row, *([abstained] if extra else [])] for label, row, abstained in counts],
        )


@click.command()
@click.argument("predictions")
@click.option("--truth", required=True, metavar="FILE", help="The true labels, with each subject.")
@click.option("--task", "task_name", required=True, metavar="TASK", help="hie, seizure, ...")
@click.option(
    "--interval",
    type=click.Choice(["expanded-bca", "percentile"]),
    default="expanded-bca",
    show_default=True,
    help="The percentile interval is raurale2021's; it is too narrow for few infants.",
)
@json_option
@workspace_option
def score(predictions: str, truth: str, task_name: str, interval: "Method", as_json: bool) -> None:
    """Score a predictions file against a truth file."""
    from neobench import scoring
    from neobench.tasks.task import get_task

    task = get_task(task_name)
    scores = scoring.score(predictions, truth, task, interval=interval)
    if as_json:
        print_json(scores.to_json())
    else:
        print_scores(scores, task)
