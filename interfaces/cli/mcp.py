"""`trialflow mcp`."""

from pathlib import Path
from typing import Annotated

import typer

from trialflow.interfaces.cli.arguments import Out


def mcp(
    study: Annotated[Path, typer.Argument(metavar="[STUDY]", help="The only folder that it reads.")] = Path(),
    out: Out = None,
) -> None:
    """Serve read-only MCP tools over standard input and output. They give no subject's data."""
    from trialflow.interfaces.mcp.server import build_server
    from trialflow.sdtm.study import open_study

    build_server(open_study(study, out)).run()
