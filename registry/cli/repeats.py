"""An option that takes one value must not be given two. Click would keep the last, and say nothing."""

import copy

import click


def refuse_repeats(command: click.Command, arguments: list[str]) -> None:
    single = {
        option.name: copy.copy(option)
        for option in command.params
        if isinstance(option, click.Option) and not (option.is_flag or option.multiple)
    }
    for option in single.values():
        option.multiple = True
    trial = click.Command(command.name, params=[single.get(own.name, own) for own in command.params])
    context = click.Context(trial, resilient_parsing=True, ignore_unknown_options=True)
    given = trial.make_parser(context).parse_args(list(arguments))[0]
    for name, option in single.items():
        if len(values := list(dict.fromkeys(given.get(name) or ()))) > 1:
            raise click.UsageError(
                f"{option.opts[0]} takes one value, and is given both {values[0]} and {values[1]}."
            )
