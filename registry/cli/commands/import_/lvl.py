"""Import the .lvl files of NGS Translev, or a folder of them.

Each run is checked against its own sums, and paired with its return, which may be in another day's file.
Marks go by their designations, and runs have the dates that the files give.

Example:
  registry import lvl season/ --network east --create-benchmarks
"""

from registry.cli.level_files import level_file_command

command = level_file_command("lvl")
