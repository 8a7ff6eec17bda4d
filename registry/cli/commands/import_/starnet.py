"""Import the level records of STAR*NET data files.

L records become observations, and E records that are fixed or have a standard error become control. The
project's unit is not in the file, so give it.

Example:
  registry import starnet levels.dat --network east --unit us-ft
"""

from registry.cli.level_files import level_file_command

command = level_file_command("starnet")
