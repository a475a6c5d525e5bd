"""`asep scgf`."""

from typing import Annotated

from asep.cli.models import ModelOptions
from asep.cli.options import AnyFormat, Output, Plot, option
from asep.cli.output import working
from asep.cli.report import Report

EXAMPLES = ("asep scgf -n 5 --alpha 1 --beta 1 --update random-sequential -s -3:2:11 --plot scgf.png",)


def scgf(
    options: ModelOptions,
    s: Annotated[
        str, option("-s --s", "VALUES", "A list (-1,1), or start:stop:count (default -2:2:21).")
    ] = "-2:2:21",
    plot: Plot = None,
    chosen: AnyFormat = None,
    output: Output = None,
) -> None:
    """Find the large deviations of the current.

    The scaled cumulant generating function is lim ln <exp(s Q)> / t, for the charge Q that crosses bond N in
    time t. Its slope at s is a current j, and its Legendre transform is the rate function I(j): that current
    has a probability of about exp(-t I(j)).
    """
    from asep.sweeps.axes import parse_values
    from transfer.spectra.deviations import legendre_curve

    report, model = Report.checked("scgf", output, chosen, plot), options.model()
    with working("finding eigenvalues", options.file):
        curve = legendre_curve(model, parse_values(s, "s"))
    report.draw(lambda pictures: pictures.plot_deviations(model, curve))
    columns = {"s": curve.s, "scgf": curve.scgf, "current": curve.current, "rate_function": curve.rate}
    accuracy = "a relative 1e-9 in the scgf, or 1e-13 of the total rate; the current is its numerical slope"
    report.write(model, columns, {"accuracy": accuracy})
