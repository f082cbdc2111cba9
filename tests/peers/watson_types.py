"""Judges watsonx Assistant bodies by the types of IBM's own SDK.

Each line of input is {"kind": "request" | "response" | "session", "body": "..."}.
Each line of output is a JSON string that names the fault, or null.

Only types are used. Constructing a client would start a search for credentials.
"""

import json
import re
import sys
from typing import Any

from ibm_watson import assistant_v2 as types

TEXT_LIMIT = 2048


def kept(model: type[Any], value: object) -> bool:
    """The types drop a key that they do not know, so a round trip finds it."""
    return bool(model.from_dict(value).to_dict() == value)


def request_fault(body: dict[str, Any]) -> str | None:
    """Adds the rules that the service has and the types do not."""
    if set(body) - {"input", "context", "user_id"}:
        return "an unknown key"
    if not kept(types.MessageInput, body["input"]):
        return "an unknown key in the input"
    if not kept(types.MessageContext, body.get("context", {})):
        return "an unknown key in the context"
    text = body["input"].get("text", "")
    if re.search(r"[\r\n\t]", text):
        return "a line break or tab in the text"
    return "text over the limit" if len(text) > TEXT_LIMIT else None


def fault(kind: str, body: str) -> str | None:
    value = json.loads(body)
    try:
        if kind == "request":
            return request_fault(value)
        model = types.SessionResponse if kind == "session" else types.StatefulMessageResponse
        return None if kept(model, value) else "an unknown key"
    # The SDK raises a bare Exception for an unknown response type.
    except Exception as error:
        return repr(error)


def main() -> None:
    for line in sys.stdin.buffer:
        print(json.dumps(fault(**json.loads(line))), flush=True)


if __name__ == "__main__":
    main()
