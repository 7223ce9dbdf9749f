"""Filling in a package's HTML templates. Users' text stays text."""

from jinja2 import Environment, PackageLoader, StrictUndefined


def render(package: str, template: str, **values: object) -> str:
    templates = Environment(
        loader=PackageLoader(package), autoescape=True, undefined=StrictUndefined
    )
    return templates.get_template(template).render(values)
