"""`asep spectrum`."""

from typing import Annotated

import asep
from asep.cli.models import ModelOptions
from asep.cli.options import AnyFormat, Output, Plot, option
from asep.cli.output import working
from asep.cli.report import Report

EXAMPLES = ("asep spectrum -n 8 --ring -M 4 --update random-sequential -k 5",)


def spectrum(
    options: ModelOptions,
    count: Annotated[int | None, option("-k --count", "K", "The number of eigenvalues (default 6).")] = None,
    plot: Plot = None,
    chosen: AnyFormat = None,
    output: Output = None,
) -> None:
    """Find the slowest eigenvalues of the transfer matrix.

    The stationary one comes first. A mode's decay rate is 1 - |lambda| and its frequency arg lambda; in
    continuous time they are -Re lambda and Im lambda.
    """
    import numpy as np

    from transfer.spectra.spectrum import decay_rates, frequencies

    report, model = Report.checked("spectrum", output, chosen, plot), options.model()
    with working("finding eigenvalues", options.file):
        values = asep.spectrum(model, count)
    report.draw(lambda pictures: pictures.plot_spectrum(model, values))
    columns = {"mode": np.arange(len(values)), "real": values.real, "imaginary": values.imag}
    columns |= {"decay_rate": decay_rates(model, values), "frequency": frequencies(model, values)}
    accuracy = "the estimated error of each is below 1e-6 times its distance from the stationary one"
    report.write(model, columns, {"accuracy": accuracy})
