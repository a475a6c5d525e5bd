"""Help pages that list the options of the model and of the method apart from a command's own."""

from dataclasses import fields
from typing import Any

from typer.core import TyperCommand

from asep.cli.models import ModelOptions
from asep.cli.options import RouteOptions

_SECTIONS = {"The model": ModelOptions, "The method": RouteOptions}


class SectionedCommand(TyperCommand):
    """A command whose help has a section for each group of options that it takes whole."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the sections, and then the remaining options."""
        records = {each.name: line for each in self.get_params(ctx) if (line := each.get_help_record(ctx))}
        sections = {}
        for title, group in _SECTIONS.items():
            names = [field.name for field in fields(group)]
            if all(name in records for name in names):
                sections[title] = [*map(records.pop, names)]
        for title, lines in (sections | {"Options": [*records.values()]}).items():
            with formatter.section(title):
                formatter.write_dl(lines)
