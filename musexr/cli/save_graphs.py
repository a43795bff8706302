"""``musexr save-graphs``: each region's and year's commodity graph as a Graphviz file."""

import logging
import re
from argparse import Namespace
from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path

from musexr.cli.console import CommandError
from musexr.cli.model import model_from
from musexr.cli.output import output_folder
from musexr.files import entries, replacing
from musexr.inputs import base_graph, read_supply_chains
from musexr.inputs.muse1 import find_settings

logger = logging.getLogger(__name__)

_GRAPH_FILE = re.compile(r".+_[0-9]+\.dot")
#: The whole of a graph as musexr and MUSE2 write it: numbered nodes and edges, with nothing added
_GRAPH = re.compile(rb'digraph \{\s+(\d+( -> \d+)? \[ label = "([^"\\]|\\.)*" *(style=dashed ?)?\]\s+)*\}\s*')
_LONGEST_NAME = 150


def run(args: Namespace) -> int:
    """Write ``<region>_<year>.dot`` for each region and milestone year."""
    folder = output_folder(args, args.settings.graph_results_root)
    model = model_from(args) if find_settings(args.model) else read_supply_chains(args.model)
    regions = model["region"].values.tolist()
    graphs = {
        f"{name}_{year}.dot": dot(base_graph(model, region, year))
        for region, name in zip(regions, _file_names(regions), strict=True)
        for year in model["year"].values.tolist()
    }
    earlier, names = [path for path in entries(folder) if _is_graph(path)], set(map(str.casefold, graphs))
    for path in entries(folder):
        if path.name.casefold() in names and path not in earlier:
            raise CommandError(f"{path} is not a graph that musexr or MUSE2 wrote. Move it or choose another folder.")
    with replacing(folder, earlier) as staging:
        for name, text in graphs.items():
            (staging / name).write_text(text, encoding="utf-8")
    logger.info("Wrote %d graphs to %s", len(graphs), folder)
    return 0


def dot(edges: Sequence[tuple[str, str, str, bool]]) -> str:
    """Draw edges of (source, target, process, whether the target is its primary output)."""
    nodes = {name: place for place, name in enumerate(dict.fromkeys(name for edge in edges for name in edge[:2]))}
    lines = [f"    {place} [ label = {_quoted(name)} ]\n" for name, place in nodes.items()]
    lines += [
        f"    {nodes[source]} -> {nodes[target]} [ label = {_quoted(process)} {'' if primary else 'style=dashed'}]\n"
        for source, target, process, primary in edges
    ]
    return f"digraph {{\n{''.join(lines)}}}\n"


def _quoted(name: str) -> str:
    """Quote a name so that Graphviz shows it as it is. It would otherwise act on backslashes and HTML entities."""
    text = name.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return '"' + re.sub(r"\r\n?|\n", r"\\n", text) + '"'


def _file_names(regions: list[str]) -> list[str]:
    """Make names that stay inside the folder and apart from each other, even where letter case does not count."""
    names = [re.sub(r"[^\w -]", lambda match: f"%{ord(match[0]):02X}", region) for region in regions]
    folded = [name.casefold() for name in names]
    return [
        name
        if folded.count(name.casefold()) == 1 and len(name.encode()) <= _LONGEST_NAME
        else f"{name[: _LONGEST_NAME // 4]}.{sha256(name.encode()).hexdigest()[:8]}"
        for name in names
    ]


def _is_graph(path: Path) -> bool:
    return bool(_GRAPH_FILE.fullmatch(path.name) and path.is_file() and _GRAPH.fullmatch(path.read_bytes()))
