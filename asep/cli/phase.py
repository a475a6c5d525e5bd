"""`asep phase`."""

import math
from typing import TYPE_CHECKING, Annotated

import asep
from asep.cli.options import Back, Delta, Gamma, Hop, Output, TableOrJson, Update, option
from asep.cli.output import Destination, labelled

if TYPE_CHECKING:
    from matrixproduct.phases import Tail

EXAMPLES = (
    "asep phase --alpha 0.2 --beta 0.6 -p 3/4",
    "asep phase --alpha 0.1 --beta 0.6 --back 0.5 --update random-sequential",
)


def phase(
    alpha: Annotated[str, option("--alpha", "A", "Entry at the left end.")],
    beta: Annotated[str, option("--beta", "B", "Exit at the right end.")],
    p: Hop = None,
    update: Update = "parallel",
    back: Back = None,
    gamma: Gamma = None,
    delta: Delta = None,
    chosen: TableOrJson = None,
    output: Output = None,
) -> None:
    """Name the phase of the infinite chain.

    Also gives its current, its bulk density, and the density at sites 1 + n and N - n for large n.
    """
    from asep.files.documents import json_text, stamped

    destination = Destination.checked(output, chosen, ("table", "json"))
    found = asep.phase(
        alpha, beta, 1 if p is None else p, update, back=back or 0, gamma=gamma or 0, delta=delta or 0
    )
    if destination.format == "json":
        destination.write(json_text(stamped("phase", found.to_dict())))
        return
    rows = {
        "phase": f"{found.phase} ({found.name}){', flat profile' if found.special_line else ''}",
        "current": f"{found.current:.12g}",
        "bulk density": f"{found.bulk_density:.12g}",
    }
    if found.sublattice_densities:
        rows["odd, even sites"] = ", ".join(f"{density:.12g}" for density in found.sublattice_densities)
    rows["decay length"] = "infinite" if math.isinf(found.decay_length) else f"{found.decay_length:.12g}"
    rows |= {"density at site 1 + n": _formula(found.left), "density at site N - n": _formula(found.right)}
    if found.left.amplitude or found.right.amplitude:
        rows["where"] = "n counts sites from that end, and 1 << n << N"
    destination.write(labelled(rows))


def _formula(tail: "Tail") -> str:
    text = f"{tail.density:.6g}"
    if tail.amplitude:
        text += " + constant" if math.isnan(tail.amplitude) else f" {_signed(tail.amplitude)}"
        text += f" exp(-n/{tail.decay_length:.6g})" if math.isfinite(tail.decay_length) else ""
        text += f" n^{-tail.power:g}" if tail.power else ""
        text += f" (1 {_signed(tail.correction)}/n)" if tail.correction else ""
    return text


def _signed(value: float) -> str:
    return f"{'-' if value < 0 else '+'} {abs(value):.6g}"
