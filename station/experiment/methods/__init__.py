"""Test methods. A new one is a module and a line here."""

from station.experiment.methods.acr import Acr
from station.experiment.methods.method import Method

METHODS: dict[str, Method] = {"acr": Acr()}
"""By the name in the experiment file."""
