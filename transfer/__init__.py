"""The exclusion process solved from its rules of motion alone.

The modules at this level, but for `solve`, are the vocabulary that both routes share: the model,
the result's interface, numbers, errors and limits. Nothing here knows the matrix-product solution.
"""

__all__: list[str] = []  # users import from `asep`
