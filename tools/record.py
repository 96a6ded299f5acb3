"""Record the README's animation from the real program, in a pseudo-terminal.

    pip install pillow pyte
    python tools/record.py target/release/mcview docs/demo.gif

It needs the font DejaVu Sans Mono (Debian's fonts-dejavu-core). The animation runs in real time,
so record it on a quiet machine.
"""

import argparse
import fcntl
import functools
import os
import pty
import select
import signal
import struct
import termios
import time
from dataclasses import dataclass
from pathlib import Path

import pyte
from PIL import Image, ImageColor, ImageDraw, ImageFont

COLUMNS, ROWS = 100, 28
CELL_WIDTH, CELL_HEIGHT = 9, 18
FONT_SIZE = 15
# Five frames a second show the motion, and keep the file small.
FRAME_SECONDS = 0.2
# The program sends a frame in one piece, so this much silence means that it is whole.
QUIET_SECONDS = 0.01
# Enough for the theme's colours and a few shades at the edges of letters.
PALETTE_SIZE = 48
INK, PAPER, CAPTION_PAPER = "#dadada", "#1c1c1c", "#303030"
DOWN, RIGHT, LEFT = "\x1b[B", "\x1b[C", "\x1b[D"


@dataclass(frozen=True)
class Shot:
    """Keys to press, one a frame, and how long to watch what follows."""

    caption: str
    keys: tuple[str, ...]
    seconds: float


@dataclass(frozen=True)
class Scene:
    """One run of the program."""

    arguments: tuple[str, ...]
    shots: tuple[Shot, ...]


SCENES = (
    Scene(
        ("exp(-k*x)*cos(x)", "-v", "k = 10", "-v", "x in 0..1"),
        (
            Shot("mcview 'exp(-k*x)*cos(x)' -v 'k = 10' -v 'x in 0..1'", (), 4.4),
            Shot("↓ → → → turns k, and the old answer stays", (DOWN, RIGHT, RIGHT, RIGHT), 2.4),
            Shot("w draws the answer against k", ("\x1b", "w"), 2.2),
        ),
    ),
    Scene(
        ("mcmc", "-e", "regression"),
        (
            Shot("mcview mcmc: a posterior, with nothing to compile", (), 2.0),
            Shot("↓ ↓ ← narrows the prior", (DOWN, DOWN, *8 * (LEFT,)), 3.0),
        ),
    ),
    Scene(("tour", "semicircle"), (Shot("mcview tour: a course of running examples", (), 3.0),)),
)


@functools.cache
def glyph(character: str, ink: str, paper: str, is_bold: bool) -> Image.Image:
    """One cell of the screen."""
    cell = Image.new("RGB", (CELL_WIDTH, CELL_HEIGHT), paper)
    draw = ImageDraw.Draw(cell)
    if "\u2800" <= character <= "\u28ff":
        # The font has no braille. Its bits go down the left column, down the right, then across.
        places = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]
        for bit, (column, row) in enumerate(places):
            if ord(character[0]) & (1 << bit):
                x = 1 + column * CELL_WIDTH // 2
                y = 1 + row * CELL_HEIGHT // 4
                draw.rectangle((x, y, x + 2, y + 2), fill=ink)
    else:
        name = "DejaVuSansMono-Bold.ttf" if is_bold else "DejaVuSansMono.ttf"
        draw.text((0, 0), character, font=ImageFont.truetype(name, FONT_SIZE), fill=ink)
    return cell


def colour(name: str, default: str) -> str:
    """The terminal emulator gives a colour as a name, or as hexadecimal digits."""
    if name == "default":
        return default
    return name if name in ImageColor.colormap else f"#{name}"


def picture(screen: pyte.Screen, caption: str) -> Image.Image:
    """The screen, over a row that says what was typed."""
    image = Image.new("RGB", (COLUMNS * CELL_WIDTH, (ROWS + 2) * CELL_HEIGHT), CAPTION_PAPER)
    for row in range(ROWS):
        for column in range(COLUMNS):
            cell = screen.buffer[row][column]
            colours = [colour(cell.fg, INK), colour(cell.bg, PAPER)]
            ink, paper = reversed(colours) if cell.reverse else colours
            place = (column * CELL_WIDTH, row * CELL_HEIGHT)
            image.paste(glyph(cell.data, ink, paper, cell.bold), place)
    for column, character in enumerate(caption.center(COLUMNS)):
        place = (column * CELL_WIDTH, ROWS * CELL_HEIGHT + CELL_HEIGHT // 2)
        image.paste(glyph(character, INK, CAPTION_PAPER, True), place)
    return image


def start(binary: Path, arguments: tuple[str, ...]) -> tuple[int, int]:
    """Start the program, and return its process id and its terminal."""
    process, terminal = pty.fork()
    if process == 0:
        fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("4H", ROWS, COLUMNS, 0, 0))
        variables = {"TERM": "xterm-256color", "LANG": "C.UTF-8"}
        os.execve(binary, ["mcview", *arguments, "--theme", "dark"], variables)
    return process, terminal


def next_frame(terminal: int) -> bytes:
    """What the program writes in the time of one frame."""
    received = b""
    end = time.monotonic() + FRAME_SECONDS
    while select.select([terminal], [], [], max(end - time.monotonic(), QUIET_SECONDS))[0]:
        received += os.read(terminal, 1 << 16)
    return received


def film(binary: Path, scene: Scene) -> list[Image.Image]:
    """The frames of a scene. They are drawn afterwards, so that drawing does not slow it."""
    process, terminal = start(binary, scene.arguments)
    output = []
    try:
        for shot in scene.shots:
            pauses = ("",) * round(shot.seconds / FRAME_SECONDS)
            for key in shot.keys + pauses:
                os.write(terminal, key.encode())
                output.append((next_frame(terminal), shot.caption))
    except OSError as error:
        raise SystemExit(f"mcview ended early, on {' '.join(scene.arguments)}") from error
    finally:
        os.kill(process, signal.SIGKILL)
        os.waitpid(process, 0)
        os.close(terminal)
    screen = pyte.Screen(COLUMNS, ROWS)
    stream = pyte.ByteStream(screen)
    frames = []
    for received, caption in output:
        stream.feed(received)
        if any(line.strip() for line in screen.display):
            frames.append(picture(screen, caption))
    return frames


def save(frames: list[Image.Image], path: Path) -> None:
    """Write a GIF. With one palette for all frames, each holds only the pixels that changed."""
    samples = frames[:: len(frames) // 12 + 1]
    width, height = frames[0].size
    sheet = Image.new("RGB", (width, height * len(samples)))
    for index, frame in enumerate(samples):
        sheet.paste(frame, (0, index * height))
    palette = sheet.quantize(PALETTE_SIZE, method=Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    milliseconds = round(1000 * FRAME_SECONDS)
    first.save(path, save_all=True, append_images=rest, duration=milliseconds, loop=0)


def main() -> None:
    parser = argparse.ArgumentParser(description="Record the README's animation.")
    parser.add_argument("binary", type=Path)
    parser.add_argument("gif", type=Path)
    options = parser.parse_args()
    binary = options.binary.resolve(strict=True)
    frames = [frame for scene in SCENES for frame in film(binary, scene)]
    save(frames, options.gif)
    print(f"{options.gif}: {len(frames)} frames, {options.gif.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
