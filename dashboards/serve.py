"""Serve the dashboard to this machine alone."""

import argparse
from pathlib import Path

HOST = "127.0.0.1"
OPTIONS = {
    "server.address": HOST,
    "server.allowedHosts": [HOST, "localhost"],
    "server.headless": True,  # Also skips the prompt for an email address, and updates of files in the home folder.
    "server.fileWatcherType": "none",
    "browser.serverAddress": HOST,
    "browser.gatherUsageStats": False,
    "client.toolbarMode": "minimal",
    "client.showErrorLinks": False,
    "theme.base": "light",
    "theme.metricValueFontSize": "1.5rem",
    "theme.primaryColor": "#2166ac",
}


def stop_address_lookups() -> None:
    """Streamlit asks outside hosts for this machine's address when it meets an unknown origin. No option stops that."""
    from streamlit import net_util

    net_util.get_internal_ip = net_util.get_external_ip = lambda: None  # type: ignore[assignment]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default="runs", help="where runs and studies are (runs)")
    parser.add_argument("--port", type=int, default=8501, help="the port to listen on (8501)")
    arguments = parser.parse_args()
    try:
        from streamlit.web import bootstrap
    except ImportError:
        parser.error('the dashboard needs Streamlit: pip install ".[dashboard]"')
    stop_address_lookups()
    options = {**OPTIONS, "server.port": arguments.port}
    bootstrap.load_config_options(options)
    bootstrap.run(str(Path(__file__).resolve().with_name("app.py")), False, [str(arguments.folder.resolve())], options)


if __name__ == "__main__":
    main()
