"""The command that runs the HTTP service."""

from pathlib import Path
from typing import Any

import click

from bluelight.cli.options import PATH, sources


@click.command()
@click.option("--host", default="127.0.0.1", help="The address to listen on.")
@click.option("--port", type=click.IntRange(0, 65535), default=5000)
@click.option("--model", default="champion", metavar="ALIAS_OR_VERSION", help="Or the folder of a saved model.")
@click.option("--network", type=PATH, help="Use this road file and Metric II's published speeds, with no workspace.")
@click.option("--timezone", metavar="ZONE", help="With --network, for times with no offset; else UTC.")
@click.option("--params", type=PATH, help="A params.yaml to take settings from.")
@click.option("--auth/--no-auth", default=None, help="Whether every request needs the token; else only off loopback.")
@click.option("--allow-host", multiple=True, metavar="NAME", help="A name by which a proxy calls it. May be repeated.")
@click.option("--closures", type=PATH, help="The file in which closures are kept; else one in the workspace.")
@click.option("--stations", type=PATH, help="Places for the map; else the workspace's stations.")
@click.option("--demand", type=PATH, help="Places to cover; else the workspace's population.")
@click.option("--tile-url", metavar="URL", help="A background for the map, with {z}, {x} and {y}; else none.")
@click.option("--tile-credit", default="", metavar="TEXT", help="The credit that those tiles ask for.")
@click.pass_obj
def serve(workspace: Path, /, **options: Any) -> None:
    """Answer over HTTP, with OSRM's API and a map.

    The token is read from the environment variable BLUELIGHT_TOKEN.
    """
    from bluelight.service import server

    settings = server.ServeSettings(**{name: options[name] for name in server.ServeSettings.model_fields})
    server.serve(sources(workspace, options), settings)
