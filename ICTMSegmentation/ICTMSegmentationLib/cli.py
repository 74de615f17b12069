"""The entry point that scripts installed by version 1.0 import. The command is in `ictmcli`."""

from ictmcli import main

__all__ = ["main"]
