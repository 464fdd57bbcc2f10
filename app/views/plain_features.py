"""The one warning about a dataset that an annotator must see too, as it makes every guess worse."""

from app.store.rows import Manifest

# From app/features: the default model could not be had, or one that was asked for.
SIGNS = ("No pretrained model could be had", "which compares meanings, was not used")


def lacks_model(manifest: Manifest) -> bool:
    return any(sign in warning for warning in manifest.warnings for sign in SIGNS)
