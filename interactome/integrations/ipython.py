"""The `%%interactome` cell magic."""

import sys
from typing import Any

from IPython.core.error import UsageError
from IPython.core.magic import no_var_expand
from IPython.display import display

from interactome.diagram.figures import shown_width
from interactome.integrations.blocks import BlockError, draw_block, read_block, warnings_to


@no_var_expand  # braces and dollars belong to the labels
def interactome(line: str, cell: str) -> None:
    """Draw the spec in this cell. The first line takes the options of `interactome draw`, and --alt.

    %%interactome --view steps
    cyc(1..4)
    """
    try:
        with warnings_to(lambda message: print(f"warning: {message}", file=sys.stderr)):
            figure = draw_block(read_block(cell.splitlines(), 2, line=1, flags=line))
    except BlockError as error:
        raise UsageError(str(error)) from None
    # An image, since Jupyter and GitHub strip SVG from the HTML of a notebook that they do not trust.
    kind, format = ("image/svg+xml", "svg") if figure.editable else ("image/png", "png")
    content = figure.to_bytes(format)
    data = {kind: content.decode() if figure.editable else content, "text/plain": figure.alt}
    display(data, metadata={kind: {"width": shown_width(figure.diagram.figure), "alt": figure.alt}}, raw=True)


def load_ipython_extension(shell: Any) -> None:
    shell.register_magic_function(interactome, magic_kind="cell")
