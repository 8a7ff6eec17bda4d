"""Import a Leica level's GSI-8 or GSI-16 files, or a folder of them.

Set-ups are summed into runs between benchmarks, forward and back runs are paired, and the sights are checked.
Names and heights show which points are turning points. The files are kept in the registry.

Example:
  registry import gsi monday.gsi --network east --date 2024-06-03
"""

from registry.cli.level_files import level_file_command

command = level_file_command("gsi")
