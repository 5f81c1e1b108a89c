"""`bci-node undo`."""

from typing import Annotated

from typer import Option

from bci_node.cli import options
from bci_node.cli.output import print_json, say


def undo(
    model: options.ModelPath,
    redo: Annotated[bool, Option("--redo", help="Bring back the model that was undone.")] = False,
    json: options.Json = False,
) -> None:
    """Go back to the model as it was before the last practice, update or --force."""
    from bci_node.decoding.earlier import earlier_models, restore, to_restore
    from bci_node.decoding.model_file import load_model
    from bci_node.training.wording.verdict import accuracy_line

    restored = load_model(to_restore(model, redo))
    aside = restore(model, redo)
    created, n_earlier = restored.provenance.get("created"), len(earlier_models(model))
    if json:
        places = {"model": str(model), "kept": aside and str(aside), "earlier": n_earlier}
        print_json(restored.estimate | places | {"created": created})
        return
    say(f"{model} is again the model of {str(created)[:10]}: {accuracy_line(restored.estimate)}.")
    if aside:
        say(f"The other is kept as {aside}; `undo{'' if redo else ' --redo'}` brings it back.")
    say("A node that is running keeps its model until it is started again.")
