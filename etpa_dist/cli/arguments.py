"""Arguments that several commands take."""

from collections.abc import Sequence
from typing import Annotated, Any

from typer import Argument, Option

ScenarioName = Annotated[
    str,
    Argument(
        metavar="SCENARIO",
        help="A TOML file, a file of positions, a benchmark instance, or one of paper, field and flight.",
    ),
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override any key, such as uav.battery_wh=60.")
]
AsJson = Annotated[bool, Option("--json", help="Print the summary as JSON.")]
Address = Annotated[
    str | None,
    Option(
        metavar="RAY_ADDRESS",
        help="HOST:PORT or auto for a cluster, local, or in-process (no Ray).  [default: RAY_ADDRESS, or local]",
    ),
]
MinNodes = Annotated[int, Option(metavar="N", help="Wait until the cluster has this many nodes.")]
NodeWait = Annotated[float, Option(metavar="SECONDS", help="How long to wait for them.")]
TrackingUri = Annotated[
    str | None, Option(metavar="URI", help="The MLflow store.  [default: MLFLOW_TRACKING_URI, or sqlite:///mlflow.db]")
]
NoTracking = Annotated[bool, Option("--no-tracking", help="Log nothing to MLflow.")]


def overrides_of(settings: Sequence[str] | None) -> dict[str, Any]:
    from etpa_dist.inputs.scenario.overrides import parse_override

    return dict(map(parse_override, settings or ()))
