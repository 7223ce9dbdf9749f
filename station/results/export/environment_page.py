"""The environment record as one printable HTML file."""

from calibration.pages import render
from station.results.environment import Environment
from station.results.report.environment_record import EnvironmentRecord
from station.results.report.room_plots import light_plots, noise_plots
from station.rules.standards import NAMES


def environment_page(environment: Environment) -> str:
    return render(
        "station.results",
        "environment.html",
        environment=environment,
        experiment=environment.results.experiment.experiment,
        standard=NAMES[environment.results.file.standard],
        records={
            where: EnvironmentRecord(each, [*light_plots(each), *noise_plots(each)])
            for where, each in environment.parts.items()
        },
    )
