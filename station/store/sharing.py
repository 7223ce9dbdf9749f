"""Letting the records of one read share their equal parts, so that they take less memory.

A trial is stored in its run's plan, its presentation and each vote, and a clip in every trial that
shows it. Records are frozen, so one object can stand for all the copies.
"""

from collections import defaultdict
from collections.abc import Hashable
from functools import cache
from typing import Any, get_args

from pydantic import BaseModel

from station.store.parsing import Model

_MOST_REMEMBERED = 6000
"""Of each class. Equal parts are stored near each other, so the old ones can be forgotten."""


class SharedParts:
    """The parts of the records that have been read so far."""

    def __init__(self) -> None:
        self._parts: defaultdict[type, dict[Hashable, BaseModel]] = defaultdict(dict)
        self._field_sets: dict[frozenset[str], set[str]] = {}

    def compacted(self, record: Model) -> Model:
        """A freshly parsed record, with each part replaced by an equal one that was read before."""
        self._share_parts_of(record)
        self._share_field_set(record)
        return record

    def _share_parts_of(self, model: BaseModel) -> tuple[Any, ...]:
        """Returns the model's values. A part is given by its identity, which is quick to hash."""
        values, identities = model.__dict__, {}
        for name in _fields_with_models(type(model)):
            if isinstance(value := values[name], tuple):
                values[name] = parts = tuple(map(self._shared, value))
                identities[name] = tuple(map(id, parts))
            elif value is not None:
                values[name] = part = self._shared(value)
                identities[name] = (id(part),)
        return tuple((values | identities).values() if identities else values.values())

    def _shared(self, part: BaseModel) -> BaseModel:
        if len(known := self._parts[type(part)]) > _MOST_REMEMBERED:
            known.clear()
        kept = known.setdefault(self._share_parts_of(part), part)
        if kept is part:
            self._share_field_set(part)
        return kept

    def _share_field_set(self, model: BaseModel) -> None:
        """Pydantic gives each model a set of its fields' names, which outweighs their values."""
        own = model.__pydantic_fields_set__
        shared = self._field_sets.setdefault(frozenset(own), own)
        object.__setattr__(model, "__pydantic_fields_set__", shared)


@cache
def _fields_with_models(model: type[BaseModel]) -> tuple[str, ...]:
    return tuple(name for name, each in model.model_fields.items() if _has_model(each.annotation))


def _has_model(annotation: Any) -> bool:
    if arguments := get_args(annotation):
        return any(map(_has_model, arguments))
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)
