"""A result that is a heading and columns of floats, in any format and with its picture."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from asep.cli.output import Destination, labelled, quiet_pipe, require_distinct, tabulated
from asep.cli.pictures import prepare_picture
from asep.routes import TRANSFER

if TYPE_CHECKING:
    from transfer.core.systems import System


@dataclass(frozen=True)
class Report:
    """Where a command of the transfer route writes its values, and its picture if it has one."""

    kind: str
    destination: Destination
    plot: str | None

    @classmethod
    def checked(cls, kind: str, output: str | None, chosen: str | None, plot: str | None) -> Report:
        """Refuses at once what could not be written."""
        destination = Destination.checked(output, chosen, ("table", "json", "csv"))
        if plot is not None:
            prepare_picture(plot)
        require_distinct({"-o": destination.path, "--plot": plot})
        return cls(kind, destination, plot)

    def draw(self, picture: Callable[[Any], Any]) -> None:
        """Write the picture, if one is wanted. `picture` makes it with the module `asep.plots.dynamics`."""
        if self.plot is not None:
            from asep.plots import dynamics
            from asep.plots.figures import write_picture

            with quiet_pipe():
                write_picture(picture(dynamics), self.plot)

    def write(self, model: System, columns: Mapping[str, Any], remarks: Mapping[str, str] = {}) -> None:
        """Write arrays by their names. Only a table has the `remarks`."""
        from asep.files.documents import csv_text, json_text, stamped, texts
        from transfer.core.summary import describe

        if self.destination.format == "json":
            content = {"model": model.to_dict(), "method": TRANSFER.name, **columns}
            self.destination.write(json_text(stamped(self.kind, content)))
        elif self.destination.format == "csv":
            cells = {name: texts(values) for name, values in columns.items()}
            self.destination.write(csv_text(cells, {"method": TRANSFER.name}))
        else:
            heading = {"model": describe(model), "method": f"{TRANSFER.name}, floats", **remarks}
            shown = {name.replace("_", " "): [f"{x + 0:.9g}" for x in columns[name]] for name in columns}
            self.destination.write([*labelled(heading), *tabulated(shown)])
