"""Import level books that are typed into tables.

Columns: station, BS, FS; and any of IS, distance_m, rise, fall, HI, RL. Rises, falls, heights and sums must
follow from the readings. Points named TP or CP, and those with no name, are turning points.

Example:
  registry import level-book book.xlsx --network east --unit m --set-up-sd-mm 0.7
"""

from registry.cli.level_files import level_file_command

command = level_file_command("level-book")
