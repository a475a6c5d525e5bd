"""What follows from the rules of motion alone. Nothing here knows the matrix-product solution."""

__all__: list[str] = []  # users import from `asep`
