"""Judges detectIntent bodies by Google's own protobuf types.

Each line of input is {"edition": "es" | "cx", "kind": "request" | "response", "body": "..."}.
Each line of output is a JSON string that names the fault, or null.

Only types are used. Constructing a client would start a search for credentials.
"""

import json
import sys
from typing import Any

from google.cloud.dialogflow_v2 import types as es
from google.cloud.dialogflowcx_v3 import types as cx
from google.protobuf import json_format

EDITIONS: dict[str, Any] = {"es": es, "cx": cx}
ES_TEXT_LIMIT = 256


def request_fault(edition: str, body: str) -> str | None:
    """Adds the rules that the service has and the types do not."""
    request = EDITIONS[edition].DetectIntentRequest
    parsed = request.pb(request.from_json(body))
    if json_format.MessageToDict(parsed) != json.loads(body):
        return "not in canonical form"
    query = parsed.query_input
    kind = query.WhichOneof("input")
    if kind is None:
        return "neither text nor an event"
    if not (getattr(query, kind) if edition == "es" else query).language_code:
        return "no language"
    if kind == "event":
        name = query.event.name if edition == "es" else query.event.event
        return None if name else "an event without a name"
    if not query.text.text.strip():
        return "empty text"
    if edition == "es" and len(query.text.text.encode("utf-16-le")) > 2 * ES_TEXT_LIMIT:
        return "text over the limit"
    return None


def fault(edition: str, kind: str, body: str) -> str | None:
    try:
        if kind == "request":
            return request_fault(edition, body)
        EDITIONS[edition].DetectIntentResponse.from_json(body)
    except json_format.ParseError as error:
        return str(error)
    return None


def main() -> None:
    for line in sys.stdin.buffer:
        print(json.dumps(fault(**json.loads(line))), flush=True)


if __name__ == "__main__":
    main()
