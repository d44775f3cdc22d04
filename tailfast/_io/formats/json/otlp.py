"""What OpenTelemetry's spans and metrics share in OTLP's JSON."""

from typing import Any


def with_plain_attributes(node: dict[str, Any]) -> dict[str, Any]:
    """Turn OTLP's list of keys and typed values into an object."""
    if type(pairs := node.get("attributes")) is list:
        try:
            node["attributes"] = {
                str(pair["key"]): next(iter((pair.get("value") or {}).values()), None)
                for pair in pairs
            }
        except (AttributeError, KeyError, TypeError):
            raise ValueError("the attributes are not OTLP's pairs of a key and a value") from None
    return node
