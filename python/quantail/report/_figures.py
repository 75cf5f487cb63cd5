"""Figures in one style."""

import io
from collections.abc import Callable

from matplotlib.axes import Axes
from matplotlib.figure import Figure


def figure(title: str, *panels: Callable[[Axes], None]) -> Figure:
    """A figure with each panel drawn on its own axes, one above the other."""
    canvas = Figure(figsize=(7, 2.4 + 2 * len(panels)), layout="constrained")
    canvas.suptitle(title)
    for draw, axes in zip(panels, canvas.subplots(len(panels), squeeze=False)[:, 0], strict=True):
        draw(axes)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize="small")
    return canvas


def to_png(canvas: Figure) -> bytes:
    image = io.BytesIO()
    canvas.savefig(image, format="png", dpi=130)
    return image.getvalue()
