"""`asep matrix`."""

from typing import Annotated

import asep
from asep.cli.models import ModelOptions
from asep.cli.options import option
from asep.cli.output import quiet_pipe, working
from transfer.core.errors import InputError

EXAMPLES = ("asep matrix -n 8 --alpha 1/3 --beta 0.4 -p 3/4 -o matrix.npz",)


def matrix(
    options: ModelOptions,
    output: Annotated[
        str, option("-o --output", "FILE", "FILE.npz for SciPy, or FILE.mtx for Matrix Market.")
    ],
) -> None:
    """Write the transfer matrix T[from, to] to a file.

    Its rows sum to 1. Under the random-sequential update it is the generator, whose rows sum to 0.
    The allowed configurations are in ascending order as numbers, site 1 first, as in asep.configurations.
    """
    from scipy.io import mmwrite
    from scipy.sparse import save_npz

    from asep.files.atomic import replacing, require_writable
    from transfer.core.summary import describe

    model = options.model()
    if not output.lower().endswith((".npz", ".mtx")):
        raise InputError(f"cannot tell the matrix's format from {output}; end the name in .npz or .mtx")
    require_writable(output)
    with working("building and writing the matrix", options.file), quiet_pipe():
        entries = asep.matrix(model)
        with replacing(output) as file:
            if output.lower().endswith(".npz"):
                save_npz(file, entries, compressed=False)
            else:
                mmwrite(file, entries, comment=f" {describe(model)}", symmetry="general")
