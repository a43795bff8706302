"""How the figures look: colours, the common layout, and users' text."""

import colorsys
from collections.abc import Iterable
from html import escape
from typing import Any

INK, GREY, PALE, ALARM = "#22303c", "#b4bcc4", "#d3d9df", "#c62f3e"

PALETTE = (
    *("#3d6fb0", "#e8833a", "#2f9e8f", "#d1566a", "#8566b8", "#7fae46", "#9c6b4e", "#e58fc0"),
    *("#1f4e66", "#c9a227", "#9db7e8", "#8c2f5b", "#8fd0b6", "#f2b48c", "#5b6b2e", "#c3a6e0"),
)
# The colours that readers expect, for the first names that contain each word
_CUSTOMARY = {
    "solar": ("#f6c945",),
    "wind": ("#62bde3", "#3d6fb0"),
    "coal": ("#55514f",),
    "nuclear": ("#b5439b",),
    "bio": ("#3f8a3c",),
    "batter": ("#8566b8",),
    "gas": ("#e8833a", "#9c6b4e", "#f2b48c"),
}
_SHADES = (0.0, 0.14, -0.1, 0.07, -0.05, 0.2)
_AXIS = {
    "automargin": True,
    "gridcolor": "#e9edf1",
    "zerolinecolor": "#8a96a1",
    "title": {"standoff": 10, "font": {"size": 12}},
}

TEMPLATE: dict[str, Any] = {
    "layout": {
        "font": {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "xaxis": _AXIS | {"showgrid": False, "autotickangles": [0, -45, -90]},
        "yaxis": _AXIS | {"exponentformat": "SI", "minexponent": 5, "separatethousands": True, "hoverformat": ",.4~r"},
        "barmode": "relative",
        "bargap": 0.28,
        "hovermode": "closest",
        "hoverlabel": {"namelength": -1},
        "legend": {"tracegroupgap": 0},
    },
    "data": {"bar": [{"marker": {"line": {"width": 0}}}]},
}


def colours(names: Iterable[str]) -> dict[str, str]:
    """Give each name a colour. Neighbours differ most, and the palette comes round again in other shades."""
    chosen, spare = dict.fromkeys(names, ""), {word: list(each) for word, each in _CUSTOMARY.items()}
    for name in chosen:
        if word := next((word for word in spare if spare[word] and word in name.lower()), None):
            chosen[name] = spare[word].pop(0)
    palette = [colour for colour in PALETTE if colour not in chosen.values()]
    for count, name in enumerate([name for name in chosen if not chosen[name]]):
        lap, place = divmod(count, len(palette))
        chosen[name] = _shaded(palette[place], _SHADES[lap % len(_SHADES)])
    return chosen


def cost_colours(kinds: Iterable[str]) -> dict[str, str]:
    """Give each kind of cost a colour, the same in every chart."""
    return colours(["capital", "fixed", "variable", "levy", "fuel", *kinds])


def _channels(colour: str) -> bytes:
    return bytes.fromhex(colour[1:])


def _shaded(colour: str, lighter: float) -> str:
    hue, lightness, saturation = colorsys.rgb_to_hls(*(channel / 255 for channel in _channels(colour)))
    channels = colorsys.hls_to_rgb(hue, min(lightness + lighter, 0.8), saturation)
    return "#" + bytes(round(255 * channel) for channel in channels).hex()


def faint(colour: str, opacity: float) -> str:
    """Return a colour that lets what is behind it show."""
    return "rgba({},{},{},{})".format(*_channels(colour), opacity)


def literal(text: object) -> str:
    """Keep plotly from reading a user's text as tags, a template or maths."""
    return escape(str(text), quote=False).replace("%{", "&#37;{").replace("$", "&#36;")
