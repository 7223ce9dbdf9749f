"""The `withdraw` command."""

from contextlib import suppress
from typing import Annotated

import typer

from station.cli.options import STATION_FILE, Data, StationFile, data_folder
from station.text import counted

app = typer.Typer()


@app.command()
def withdraw(
    subject: Annotated[str, typer.Argument(help="The subject's ID.")],
    experiment: Annotated[
        str | None,
        typer.Option(
            metavar="ID", help="The experiment's ID. Needed if several experiments have subjects."
        ),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Erase without asking.")] = False,
    station: StationFile = STATION_FILE,
    data: Data = None,
) -> None:
    """Erase a subject's votes and personal details permanently.

    It needs only the store: no clips, no experiment file and no devices. The daemon may be running.
    """
    from station.store.records import Vote
    from station.workflows.withdraw import erase_subject, preview_withdrawal

    folder = data_folder(station, data)
    withdrawal = preview_withdrawal(folder, experiment, subject)
    experiment = withdrawal.experiment
    who = f"subject {subject} of experiment {experiment}"
    votes = counted(sum(kind == Vote.kind for kind, _ in withdrawal.erased), "vote")
    if not (yes or confirm(f"Permanently erase {who}, with {votes} and all personal details?")):
        typer.echo("Nothing was erased. To erase, answer y or give --yes.", err=True)
        raise typer.Exit(1)
    erase_subject(folder, experiment, subject)
    typer.echo(f"The votes and personal details of {who} are erased.")
    typer.echo(
        "Each archive erases them at its next sync. Earlier exports, reports, bundles and "
        "backups still contain them: replace or delete those.",
        err=True,
    )


def confirm(question: str) -> bool:
    """Ask a yes-or-no question. Ctrl+C and the end of input mean no."""
    with suppress(typer.Abort):
        return typer.confirm(question, err=True)
    typer.echo(err=True)
    return False
