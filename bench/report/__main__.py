"""The command line: PYTHONPATH=bench python3 -m report --help."""

import argparse
import sys
from pathlib import Path

from . import regions, results, tables


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="report", description="Reports on a benchmark run.")
    commands = parser.add_subparsers(dest="command", required=True)
    collect = commands.add_parser("collect", help="print Google Benchmark's JSON as results.json")
    show = commands.add_parser("tables", help="print the tables of a results.json as Markdown")
    merge = commands.add_parser("merge", help="put the rows of a results.json into another")
    fill = commands.add_parser("fill", help="write tables into the marked regions of pages")
    for command in (collect, show, merge, fill):
        command.add_argument("json", type=Path)
    show.add_argument("--section", choices=tables.SECTIONS, help="only this one, with no heading")
    merge.add_argument("record", type=Path)
    fill.add_argument("pages", type=Path, nargs="+")
    fill.add_argument("--check", action="store_true", help="write nothing; fail if one is stale")
    return parser.parse_args()


def run(arguments: argparse.Namespace) -> None:
    if arguments.command == "collect":
        print(results.collect(arguments.json).to_json(), end="")
    elif arguments.command == "tables":
        show = tables.SECTIONS.get(arguments.section, tables.document)
        print(show(results.load(arguments.json)))
    elif arguments.command == "merge":
        both = results.merged(results.load(arguments.record), results.load(arguments.json))
        arguments.record.write_text(both.to_json())
    else:
        faults = regions.fill(arguments.json, arguments.pages, write=not arguments.check)
        for fault in faults:
            print(f"report: {fault}", file=sys.stderr)
        if faults and arguments.check:
            sys.exit(1)


def main() -> None:
    arguments = parse_arguments()
    try:
        run(arguments)
    except regions.BadRegion as error:
        sys.exit(f"report: {error}")
    except results.NotMeasured as missing:
        sys.exit(f"report: {arguments.json} has no measurement of {missing}")
    except KeyError as missing:
        sys.exit(f"report: {arguments.json} is not the JSON for this command: it has no {missing}")
    except (OSError, ValueError) as error:
        sys.exit(f"report: {arguments.json}: {error}")


if __name__ == "__main__":
    main()
