"""``musexr example``: the models that come with the package."""

import shutil
from argparse import Namespace
from pathlib import Path

from musexr.cli import dispatch
from musexr.cli.console import CommandError
from musexr.cli.parser import build_parser

_DESCRIPTION, _MESSAGE_SCENARIO = "README.md", "scenario.xlsx"


def examples() -> dict[str, Path]:
    """Return each example's folder by its name. A wheel has them inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    home = package / "examples" if (package / "examples").is_dir() else package.parent / "examples"
    return {path.parent.name: path.parent for path in sorted(home.glob(f"*/{_DESCRIPTION}"))}


def run(args: Namespace) -> int:
    """List, describe, copy or run the examples."""
    known = examples()
    if args.action == "list":
        print(*known, sep="\n")
        return 0
    if args.name not in known:
        raise CommandError(f'No example is called "{args.name}". The examples are {", ".join(known)}.')
    folder = known[args.name]
    if args.action == "info":
        print((folder / _DESCRIPTION).read_text(encoding="utf-8"), end="")
    elif args.action == "extract":
        _extract(folder, args.new_path or Path(args.name))
    elif (folder / _MESSAGE_SCENARIO).exists():
        return dispatch(_as_plan(args, folder / _MESSAGE_SCENARIO))
    else:
        return dispatch(Namespace(**vars(args) | {"command": "run", "model": folder}))
    return 0


def _extract(folder: Path, target: Path) -> None:
    if target.exists():
        raise CommandError(f"{target} already exists. Name another place for the example.")
    target.mkdir()
    # Only the contents are copied, since an installed package may be read-only.
    for file in folder.iterdir():
        if file.is_file():
            shutil.copyfile(file, target / file.name)


def _as_plan(args: Namespace, scenario: Path) -> Namespace:
    unused = [f"--{name.replace('_', '-')}" for name in ("method", "strict", "debug_model") if getattr(args, name)]
    if unused:
        raise CommandError(f"{args.name} is a MESSAGEix scenario, which is planned: leave out {', '.join(unused)}.")
    plan = build_parser().parse_args(["plan", str(scenario)])
    output_dir = args.output_dir or Path(args.settings.results_root) / args.name
    return Namespace(**vars(plan) | vars(args) | {"command": "plan", "output_dir": output_dir})
