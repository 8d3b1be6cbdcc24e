import click
from click.shell_completion import get_completion_class

from pcert._cli import console


@click.command(epilog=console.examples('eval "$(pcert completion bash)"'))
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script that completes pcert's commands in a shell."""
    if script := get_completion_class(shell):
        console.out(script(context.find_root().command, {}, "pcert", "_PCERT_COMPLETE").source())
