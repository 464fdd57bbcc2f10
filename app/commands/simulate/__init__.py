"""`land simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from app.commands.options import read_options
from app.errors import Invalid


def simulate(
    data: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="Any file that the app reads.")],
    truth: Annotated[str, typer.Option(help="The true labels: a column or variable of DATA, or a file.")],
    truth_name: Annotated[str | None, typer.Option(help="The column or variable in a truth file.")] = None,
    truth_header: Annotated[
        bool | None, typer.Option(help="Whether a truth table begins with a header.", show_default="detected")
    ] = None,
    unlabelled: Annotated[
        list[str] | None, typer.Option(help="A label that means unknown, such as 0. May be repeated.")
    ] = None,
    strategy: Annotated[
        list[str] | None, typer.Option(help="A strategy to play. May be repeated.", show_default="all")
    ] = None,
    budgets: Annotated[str, typer.Option(help="The numbers of answers to score at.")] = "10,20,50,100,200",
    seeds: Annotated[int, typer.Option(min=1, help="How many runs of each strategy.")] = 3,
    names: Annotated[
        bool, typer.Option(help="Give the true classes' names before the first question. For texts.")
    ] = False,
    option: Annotated[
        list[str] | None, typer.Option(help="How to read DATA, such as metric=cosine. May be repeated.")
    ] = None,
    table: Annotated[Path, typer.Option(dir_okay=False, help="The CSV file to write.")] = Path("curves.csv"),
    plot: Annotated[Path, typer.Option(dir_okay=False, help="A .png, .svg or .pdf.")] = Path("curves.png"),
) -> None:
    """Play strategies against known labels, and write their learning curves."""
    stops, options = _budgets(budgets), read_options(option or [])

    from app.commands.simulate import curves
    from app.commands.simulate.data import Request, prepared

    curves.check_strategies(strategy or [])
    curves.check_outputs(table, plot, inputs=[data, Path(truth)])
    request = Request(data, options, truth, truth_name, truth_header, unlabelled or [], names)
    with prepared(request) as found:
        runs = curves.play(found, strategy or [], stops, seeds)
    print(curves.summary(runs))
    try:
        curves.write_table(runs, table)
        curves.write_plot(runs, plot)
    except OSError as error:
        raise Invalid(f"Cannot write {error.filename or 'the results'}: {error.strerror}.") from error
    print(f"Wrote {table} and {plot}")


def _budgets(text: str) -> list[int]:
    parts = text.replace(",", " ").split()
    if not parts or not all(part.isdecimal() and len(part) < 10 and int(part) > 0 for part in parts):
        raise Invalid(f"--budgets takes whole numbers from 1, such as 10,20,50, not {text!r}.")
    return sorted(set(map(int, parts)))
