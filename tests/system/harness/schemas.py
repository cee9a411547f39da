"""Checks payloads against the JSON Schemas in docs/schemas."""

import functools
import json

from .process import ROOT

DIRECTORY = ROOT / "docs" / "schemas"
KINDS = ("info", "state", "telemetry", "settings", "trips", "event", "result", "stats",
         "recent_events", "summary", "findings")


@functools.cache
def validator(directory, kind):
    path = directory / f"{kind}.json"
    if not path.exists():
        return None
    import jsonschema  # slow to import, and only needed where there is a schema

    # With every schema in the store, a reference between them is never fetched.
    store = {file.as_uri(): json.loads(file.read_bytes()) for file in directory.glob("*.json")}
    store.update({schema["$id"]: schema for schema in store.values() if "$id" in schema})
    schema = store[path.as_uri()]
    resolver = jsonschema.RefResolver(schema.get("$id", path.as_uri()), schema, store=store)
    return jsonschema.validators.validator_for(schema)(schema, resolver=resolver)


def check(kind, message):
    """Fail if there is a schema for `kind` and the message does not fit it."""
    if kind in KINDS and (schema := validator(DIRECTORY, kind)):
        for error in schema.iter_errors(message.json):
            raise AssertionError(
                f"{message.topic} does not fit {kind}.json at {list(error.absolute_path)}: "
                f"{error.message}\n{message.text}")
