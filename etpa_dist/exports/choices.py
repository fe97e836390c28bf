"""What an export can be asked for."""

from enum import StrEnum


class Format(StrEnum):
    qgc = "qgc"
    wpl = "wpl"
    dji = "dji"
    geojson = "geojson"
    kml = "kml"
    csv = "csv"


class Autopilot(StrEnum):
    px4 = "px4"
    ardupilot = "ardupilot"


class LostLink(StrEnum):
    """What a DJI aircraft does when it loses the control link."""

    go_home = "return"
    hover = "hover"
    land = "land"
    go_on = "continue"
