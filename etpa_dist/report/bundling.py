"""A step of the package's build, which `pyproject.toml` names. Reports need one script of Plotly's, not its 60 MB."""

import shutil
from importlib.resources import files
from pathlib import Path

from setuptools.command.build_py import build_py


class BuildWithPlotlyScript(build_py):
    def run(self) -> None:
        super().run()
        root = Path() if self.editable_mode else Path(self.build_lib)
        shutil.copyfile(str(files("plotly") / "package_data/plotly.min.js"), root / "etpa_dist/report/plotly.min.js")
