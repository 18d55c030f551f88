"""R's model formulas, turned into lists of terms. The text is parsed, and never evaluated.

`syntax` makes a tree of the text, and `expansion` multiplies out its operators. `smooths` reads
mgcv's calls, and `Formula` puts it all together for a table.
"""

from .formula import Formula
