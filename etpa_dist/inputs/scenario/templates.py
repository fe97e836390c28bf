"""The built-in settings. The commented file that `etpa init` prints is the preset itself."""

from importlib.resources import files

from etpa_dist.errors import InputError

PRESETS = ("paper", "field", "flight")


def template(name: str) -> str:
    if name not in PRESETS:
        raise InputError(f"there is no preset {name!r}: choose one of {', '.join(PRESETS)}")
    return files("etpa_dist.inputs.scenario").joinpath("presets", f"{name}.toml").read_text(encoding="utf-8")
