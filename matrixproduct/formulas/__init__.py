"""The paper's formulas, close to how it writes them. Names in backquotes are its LaTeX labels."""
