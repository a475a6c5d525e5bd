"""The `asep` command.

Results go to standard output, and progress and errors to standard error. The exit status is 0 when
done, 1 when a check failed, and 2 for bad input or a refusal. Each command imports the library only
when it runs, so that help is quick.
"""

from __future__ import annotations

import io
import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

import asep
from asep import interrupts
from asep.cli import evolve, infer, matrix, phase, plot, sample, scgf, series, solve, spectrum, sweep, verify
from asep.cli.help import SectionedCommand
from asep.cli.options import example, with_groups
from transfer.core.errors import AsepError

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=example("asep solve -n 12 --alpha 1/3 --beta 0.4 -p 3/4"),
)


@app.callback(invoke_without_command=True)
def _asep(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """The exact stationary state of the asymmetric exclusion process."""
    if version or context.invoked_subcommand is None:
        typer.echo(f"exact-asep {asep.__version__}" if version else context.get_help())
        raise typer.Exit


for _module in (solve, verify, matrix, phase, series, sweep, sample, infer, spectrum, scgf, evolve):
    _name = _module.__name__.rpartition(".")[2]
    app.command(_name, cls=SectionedCommand, epilog=example(*_module.EXAMPLES))(
        with_groups(getattr(_module, _name))
    )
app.add_typer(plot.app, name="plot")


def run(arguments: Sequence[str]) -> int:
    """Carry out a command line, and return its exit status."""
    try:
        with interrupts.abrupt():
            return typer.main.get_command(app).main(list(arguments), "asep", standalone_mode=False) or 0
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        cause = (
            f"{error.format_message().rstrip('.')}; see {context.command_path if context else 'asep'} --help"
        )
    except AsepError as error:
        cause = str(error)
    except MemoryError:
        cause = "the memory ran out; free some, or take a smaller N"
    print("asep:", *cause.split(), file=sys.stderr)
    return 2


def main() -> NoReturn:
    """The entry point."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # the shell has closed it
            setattr(sys, name, io.StringIO())
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    sys.exit(run(sys.argv[1:]))
