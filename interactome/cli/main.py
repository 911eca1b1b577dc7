"""The entry point: finds the subcommand and turns every ending into an exit status."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import click

from interactome import __version__
from interactome._util.errors import InteractomeError, InteractomeWarning

BAD_INPUT = 2
INTERRUPTED = 130  # 128 plus the signal's number, as shells report it
PIPE_CLOSED = 141

_NO_ROOM_FOR_LIBRARY = "failed to map segment"  # the dynamic loader's words
_COMMANDS = ("explain", "draw", "export", "fit", "complete", "compare", "suggest", "serve")


class _Commands(click.Group):
    """Imports only the subcommand that runs."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"interactome.cli.{cmd_name}").command if cmd_name in _COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            result = super().invoke(ctx)
            sys.stdout.flush()
        except BrokenPipeError:  # click would exit with 1, which here means an unconverged fit
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more at exit
            ctx.exit(PIPE_CLOSED)
        return result


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="interactome")
def interactome() -> None:
    """Many-body approximation of non-negative tensors and tables, from one line of text.

    SPEC says which modes interact, as in "(w,h,i) (c,i)" or "cyc(1..D)". It is text, a .ia file,
    or - for standard input.

    \b
      interactome explain "(w,h,i) (c,i)"
      interactome draw "cyc(1..5)" --view steps -o ring.svg
      interactome fit table.csv "body(2)" --plot fit.png
    """


def main(argv: Sequence[str] | None = None) -> int:
    _tolerate_narrow_encodings()
    with warnings.catch_warnings():
        warnings.simplefilter("default", InteractomeWarning)
        warnings.showwarning = _show_warning
        try:
            return interactome.main(argv, prog_name="interactome", standalone_mode=False) or 0
        except click.ClickException as error:
            error.show()
        except (click.Abort, KeyboardInterrupt):
            click.echo("interrupted", err=True)
            return INTERRUPTED
        except ImportError as error:
            if _NO_ROOM_FOR_LIBRARY in f"{error} {error.__cause__}":
                click.echo("error: out of memory while loading a library. Raise `ulimit -v`.", err=True)
            elif isinstance(error, InteractomeError):
                click.echo(f"error: {error}", err=True)
            else:
                raise
        except InteractomeError as error:
            click.echo(f"error: {error}", err=True)
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            click.echo(f"error: {place}{error.strerror or error}", err=True)
        except MemoryError:
            click.echo("error: out of memory. Use smaller data or fewer interactions.", err=True)
    return BAD_INPUT


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"warning: {message}", err=True)


def _tolerate_narrow_encodings() -> None:
    """A report with θ or a Japanese name must not crash a console that lacks those characters."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
