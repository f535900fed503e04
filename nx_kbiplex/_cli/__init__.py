"""The ``kbiplex`` command. Nothing heavy loads before the flags are parsed."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from nx_kbiplex._cli.console import CommandError, ExitStatus, complain
from nx_kbiplex._cli.flags import parse_flags


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        flags = parse_flags(sys.argv[1:] if argv is None else argv)
        if flags.compile:
            from nx_kbiplex._cli.precompile import precompile

            return precompile()
        from nx_kbiplex._cli.run import run

        return run(flags)
    except CommandError as error:
        complain(f"error: {error}")
        return ExitStatus.BAD_INPUT
    except MemoryError as error:
        complain(": ".join(filter(None, ("error: out of memory", str(error)))))
        return ExitStatus.FAILED
    except KeyboardInterrupt:
        complain("interrupted")
        return ExitStatus.INTERRUPTED
