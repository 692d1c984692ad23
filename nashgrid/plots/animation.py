"""The price curve settling, as a GIF."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageColor

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.plots import style
from nashgrid.plots.choices import Run, drawable, marked, pick_moment, pick_node, result_of
from nashgrid.plots.rounds import which
from nashgrid.plots.timeline import Timeline

MOST_FRAMES = 30
MILLISECONDS = {"first": 900, "each": 300, "last": 2500}


def animate(
    run: Run, path: str | PathLike[str], *, node: str | None = None, scenario: str | None = None
) -> Path:
    """Write a GIF of a node's prices settling round by round, and return its path.

    It shows the steps whose history was kept. Of many rounds, the later ones are thinned.
    """
    result, (node, i), path = result_of(run), pick_node(run, node), Path(path)
    if path.suffix.lower() != ".gif":
        raise InputError(f"{path}: the animation is a GIF, so end its name with .gif")
    scenario, _ = pick_moment(result, scenario, None)
    history = result.trajectories[scenario]
    steps, price = list(history.steps), drawable(history.price[:, i])
    time = Timeline(result.case, range(min(steps), max(steps) + 1), most=result.case.steps)

    def curve(round: int) -> Array:
        values = np.full(result.case.steps, np.nan)
        values[steps] = price[round]
        return values

    ax = style.axes()
    figure = style.figure_of(ax)
    figure.set_dpi(100)
    last = len(price) - 1
    end = "equilibrium" if result.converged else "last round"
    final = time.line(ax, curve(last), color="silver", linewidth=4.5, label=end)
    earlier = time.line(ax, curve(0), color=style.SKY, linewidth=1, label="the frame before")
    now = time.line(ax, curve(0), color=style.BLUE, linewidth=1.8, label="this round")
    ax.set_ylim(*_limits(price))
    title = f"Price at {style.short(node)} by round{which(result, [scenario])}"
    time.finish(ax, marked(title, result), style.PRICE, [now, earlier, final])
    counter = ax.text(1.03, 0.02, "", transform=ax.transAxes, **style.font(), in_layout=False)

    # Only the moving parts are drawn again for each frame.
    canvas: Any = figure.canvas
    moving = (earlier, now, counter)
    for artist in moving:
        artist.set_animated(True)
    canvas.draw()
    backdrop, frames = canvas.copy_from_bbox(figure.bbox), []
    for round in _shown_rounds(last):
        earlier.set_ydata(now.get_ydata())
        now.set_ydata(time.held(curve(round)))
        counter.set_text(f"round {round} of {last}\n{history.method[round]}")
        canvas.restore_region(backdrop)
        for artist in moving:
            ax.draw_artist(artist)
        frames.append(style.pixels(figure, redraw=False))
    _write_gif(frames, path)
    return path


def _shown_rounds(last: int) -> list[int]:
    if last < MOST_FRAMES:
        return list(range(last + 1))
    first = MOST_FRAMES // 2
    later = np.geomspace(first, last, MOST_FRAMES - first).round().astype(int)
    return sorted({*range(first), *later.tolist()})


def _limits(price: Array) -> tuple[float, float]:
    """Room for the final curve. The first rounds may be far out, and must not flatten it."""
    price = np.nan_to_num(price)
    reach = 1.5 * abs(price[-1]).max() or 1.0
    low, high = max(min(price.min(), 0), -reach), min(max(price.max(), 0), reach)
    margin = 0.04 * (high - low) or 1.0
    return low - margin, high + margin


def _write_gif(frames: list[Image.Image], path: Path) -> None:
    # One palette for all frames is quicker, and does not flicker.
    inks = map(ImageColor.getrgb, (style.INK, style.BLUE, style.SKY))
    tints = np.array([np.linspace((255, 255, 255), ink, 16) for ink in inks])
    palette = Image.new("P", (1, 1))
    palette.putpalette(tints.astype(np.uint8).tobytes())
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    times = [MILLISECONDS["first"], *[MILLISECONDS["each"]] * (len(rest) - 1), MILLISECONDS["last"]]
    first.save(path, save_all=True, append_images=rest, duration=times, loop=0, optimize=False)
