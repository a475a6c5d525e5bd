"""The paper's formulas, close to how it writes them. Numbers such as (8.13) are the preprint's."""
