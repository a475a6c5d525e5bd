"""`--data`: a user's own density profile, to be held against ours."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

from asep.cli.options import column_of, option
from transfer.core.errors import InputError

if TYPE_CHECKING:
    from asep.files.profiles import Profile
    from transfer.core.state import State


@dataclass(frozen=True)
class DataOptions:
    """The options that name the profile, as typed."""

    data: Annotated[str | None, option("--data", "FILE", "Compare with the density profile in FILE.")] = None
    data_column: Annotated[
        str | None, option("--data-column", "C", "That profile's column, by name or number.")
    ] = None

    def profile(self, n: int) -> "Profile | None":
        """The profile, if one was named. It must have `n` sites."""
        if self.data is None:
            if self.data_column is not None:
                raise InputError("--data-column goes with --data; give that, or leave out --data-column")
            return None
        from asep.files.profiles import read_profile

        try:
            profile = read_profile(self.data, column=column_of(self.data_column))
        except InputError as error:  # --column is that of the rates
            raise InputError(str(error).replace("--column", "--data-column")) from None
        if len(profile.density) != n:
            raise InputError(
                f"{self.data} has {len(profile.density)} sites and the model {n}; give a value for each site"
            )
        return profile

    def compared(self, state: "State", profile: "Profile | None") -> tuple[dict[str, Any], dict[str, str]]:
        """How far the profile is from the state's: as entries of a document, and as a labelled line."""
        if profile is None:
            return {}, {}
        from transfer.simulation.compare import compare_profile

        comparison = compare_profile(state, profile.density, profile.errors)
        return {"data": profile.density, "comparison": asdict(comparison)}, {"data": str(comparison)}

    def overlay(self, profile: "Profile | None") -> dict[str, Any]:
        """The arguments that make `asep.plot_profile` draw it."""
        return {} if profile is None else {"data": profile.density, "data_errors": profile.errors}
