"""A fit's options, as a model keeps them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any

from bci_node.decoding.model import Model
from bci_node.errors import InputError
from bci_node.metadata.markers import ClassSpec, count_markers, marker_key
from bci_node.recordings.recording import Recording
from bci_node.training.settings import FitSettings, method_inputs

_PLAIN = ("method", "n_pairs", "window_seconds", "update_rate", "average", "ranking", "scale")


def place(path: Path) -> dict[str, str]:
    """Saving a model makes every "path" in its provenance relative to the model."""
    return {"path": str(path.resolve())}


def options_document(settings: FitSettings) -> dict[str, Any]:
    montage = settings.montage
    return {name: getattr(settings, name) for name in (*_PLAIN, "rest", "false_rate")} | {
        "params": dict(settings.params),
        "band": list(settings.band),
        "interval": list(settings.interval),
        "others": [place(path) for path in settings.others],
        "noise": settings.noise and place(settings.noise),
        "montage": place(Path(montage)) if montage and Path(montage).is_file() else montage,
    }


def settings_of(model: Model, home: Path, **given: Any) -> FitSettings:
    """The options that made a model, with those `given` in their place.

    `home` is the model's folder. Format 1 kept only the names of files, and no fixed parameter.
    """
    try:
        own = model.provenance.get("options") or _of_format_1(model, home)
        montage = own["montage"]
        settings = FitSettings(
            params=dict(own["params"]),
            band=(float(own["band"][0]), float(own["band"][1])),
            interval=(float(own["interval"][0]), float(own["interval"][1])),
            rest=own["rest"],
            false_rate=float(own["false_rate"]),
            others=tuple(Path(other["path"]) for other in own["others"]),
            noise=own["noise"] and Path(own["noise"]["path"]),
            montage=montage["path"] if isinstance(montage, dict) else montage,
            **{name: own[name] for name in _PLAIN},
        )
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"The model's options cannot be read ({error!r}). Calibrate again from its recordings."
        ) from error
    if given.get("method", settings.method) != settings.method:
        used = method_inputs(given["method"])
        others = settings.others if "others" in used else ()
        noise = settings.noise if "noise" in used else None
        settings = replace(settings, params={}, others=others, noise=noise)
    for option, paths in (("others", settings.others), ("noise", [settings.noise])):
        if option not in given and (gone := [p for p in paths if p and not p.exists()]):
            raise InputError(
                f"The model was fitted with --{option} {gone[0]}, which is no longer there. Put "
                f"it back, or name its new place: bci-node calibrate --from MODEL --{option} PATH"
            )
    return replace(settings, **given)


def _of_format_1(model: Model, home: Path) -> dict[str, Any]:
    known = model.provenance
    return options_document(
        FitSettings(
            method=model.method,
            band=model.band,
            interval=model.interval,
            n_pairs=known["parameters"].get("n_pairs", 3),
            window_seconds=min(model.window_seconds, model.interval[1] - model.interval[0]),
            update_rate=model.update_rate,
            average=known["average"],
            ranking=known["ranking"],
            scale=model.scale,
            rest=model.rest_class,
            false_rate=known["false_rate"],
            others=tuple(home / name for name in known["others"]),
            noise=known["noise"] and home / known["noise"],
        )
    )


def with_markers(classes: ClassSpec, other: ClassSpec) -> ClassSpec:
    """`classes`, each also cued by the markers that `other` has for it and no class has taken."""
    theirs = {name.casefold(): own for name, own in zip(other.names, other.markers, strict=True)}
    taken = {marker_key(marker) for own in classes.markers for marker in own}
    markers = (
        (*own, *(m for m in theirs.get(name.casefold(), ()) if marker_key(m) not in taken))
        for name, own in zip(classes.names, classes.markers, strict=True)
    )
    return ClassSpec(classes.names, tuple(markers))


def classes_for(model: Model, new: Sequence[Recording], given: ClassSpec | None) -> ClassSpec:
    """The model's classes unless others are given, with the markers of old and new recordings."""
    own = ClassSpec(model.classes, model.markers)
    classes = with_markers(given or own, own)
    for recording in new:
        if recording.protocol:
            classes = with_markers(classes, ClassSpec.parse(recording.protocol["classes"]))
    return classes


def own_classes(recordings: Sequence[Recording]) -> tuple[ClassSpec, str | None]:
    """The classes of recordings that we cued, and the one that means rest."""
    if foreign := [recording for recording in recordings if not recording.protocol]:
        markers = count_markers(event.text for event in foreign[0].events)
        raise InputError(
            "Say which markers are the cues: --classes left,right or left=T1,right=T2.\n"
            f"Markers in {foreign[0].path}: {markers}."
        )
    specs = [ClassSpec.parse(recording.protocol["classes"]) for recording in recordings]
    if len({frozenset(spec.names) for spec in specs}) > 1:
        found = "; ".join(dict.fromkeys(",".join(spec.names) for spec in specs))
        raise InputError(f"The recordings differ in their classes ({found}). Give --classes.")
    rest = recordings[-1].protocol.get("rest")
    return reduce(with_markers, specs), rest if isinstance(rest, str) else None
