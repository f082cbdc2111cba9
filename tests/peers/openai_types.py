"""Judges chat completion bodies by the `openai` package's types. No client is constructed.

Each line of input is {"kind": "request" | "response", "body": ...}.
Each line of output is a JSON string that names the fault, or null.
"""

import json
import sys
from collections.abc import Iterator

from openai.types.chat import ChatCompletion
from openai.types.chat.completion_create_params import CompletionCreateParamsNonStreaming
from pydantic import TypeAdapter, ValidationError

REQUEST = TypeAdapter(CompletionCreateParamsNonStreaming)


def plain(value: object) -> object:
    """Walks every list, since pydantic checks an `Iterable` only as it is read."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | Iterator):
        return [plain(item) for item in value]
    return value


def fault(kind: str, body: object) -> str | None:
    try:
        if kind == "response":
            ChatCompletion.model_validate(body)
        elif plain(REQUEST.validate_python(body)) != body:
            return "a field is unknown, or has the wrong type"
    except ValidationError as error:
        return str(error)
    return None


def main() -> None:
    for line in sys.stdin.buffer:
        print(json.dumps(fault(**json.loads(line))), flush=True)


if __name__ == "__main__":
    main()
