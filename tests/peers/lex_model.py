"""Judges Lex and STS exchanges by botocore's service models, serializers, parsers and signer.

Each line of input is {"kind": NAME, ...}, where NAME is one of KINDS and the rest its arguments.
Each line of output is a JSON string that names the fault, or null.

No session or client is made: either would start a search for credentials.
"""

import gzip
import json
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, unquote

import botocore
from botocore.auth import SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from botocore.model import OperationModel, ServiceModel, Shape
from botocore.parsers import create_parser
from botocore.serialize import create_serializer
from botocore.validate import ParamValidator

Json = dict[str, Any] | list[Any] | str | float


def operation(folder: str, name: str) -> OperationModel:
    path = Path(botocore.__file__).parent / "data" / folder / "service-2.json.gz"
    return ServiceModel(json.loads(gzip.decompress(path.read_bytes()))).operation_model(name)


RECOGNIZE = operation("lexv2-runtime/2020-08-07", "RecognizeText")
ASSUME_ROLE = operation("sts/2011-06-15", "AssumeRoleWithWebIdentity")
ROUTE = re.compile(re.sub(r"\{(\w+)\}", r"(?P<\1>[^/?]+)", RECOGNIZE.http["requestUri"]))


def unchecked_rules(value: Json, shape: Shape) -> Iterator[str]:
    """The model's maximums, patterns and enums, which ParamValidator passes over."""
    rules = shape.metadata
    if "max" in rules and (len(value) if isinstance(value, str | list) else value) > rules["max"]:
        yield f"{shape.name} is over {rules['max']}"
    if "pattern" in rules and not re.fullmatch(rules["pattern"], value):
        yield f"{shape.name} does not match {rules['pattern']}"
    if "enum" in rules and value not in rules["enum"]:
        yield f"{shape.name} is not one of {rules['enum']}"
    if shape.type_name == "structure":
        for key, member in value.items():
            yield from unchecked_rules(member, shape.members[key])
    elif shape.type_name == "list":
        for item in value:
            yield from unchecked_rules(item, shape.member)


def shape_fault(value: Json, shape: Shape) -> str | None:
    report = ParamValidator().validate(value, shape)
    if report.has_errors():
        return str(report.generate_report())
    return next(unchecked_rules(value, shape), None)


def request(uri: str, body: str) -> str | None:
    route = ROUTE.fullmatch(uri)
    if not route:
        return "not the route of RecognizeText"
    params = json.loads(body) | {key: unquote(part) for key, part in route.groupdict().items()}
    if fault := shape_fault(params, RECOGNIZE.input_shape):
        return fault
    reference = create_serializer("rest-json").serialize_to_request(params, RECOGNIZE)
    same = (reference["url_path"], json.loads(reference["body"])) == (uri, json.loads(body))
    return None if same else "botocore would write this request differently"


def response(body: str) -> str | None:
    return shape_fault(json.loads(body), RECOGNIZE.output_shape)


def signature(
    uri: str, body: str, headers: dict[str, str], region: str, key: list[str | None]
) -> str | None:
    """Has botocore sign the same request at the same time, with the headers that it would sign."""
    signer = SigV4Auth(Credentials(*key), "lex", region)
    signed = {name: headers[name] for name in ("content-type", "x-amz-date")}
    if key[2]:
        signed["x-amz-security-token"] = key[2]
    if headers.get("x-amz-security-token") != key[2]:
        return "not the key's session token"
    url = f"http://{headers['host']}{uri}"
    again = AWSRequest("POST", url, headers=signed, data=body.encode())
    again.context["timestamp"] = headers["x-amz-date"]
    to_sign = signer.string_to_sign(again, signer.canonical_request(again))
    expected = (
        f"AWS4-HMAC-SHA256 Credential={signer.scope(again)}, "
        f"SignedHeaders={signer.signed_headers(signer.headers_to_sign(again))}, "
        f"Signature={signer.signature(to_sign, again)}"
    )
    return None if headers["authorization"] == expected else "botocore signs it differently"


def assume_role(form: str, xml: str) -> str | None:
    sent = dict(parse_qsl(form))
    params = {key: value for key, value in sent.items() if key not in ("Action", "Version")}
    if fault := shape_fault(params, ASSUME_ROLE.input_shape):
        return fault
    if create_serializer("query").serialize_to_request(params, ASSUME_ROLE)["body"] != sent:
        return "botocore would write this request differently"
    answer = {"status_code": 200, "headers": {}, "body": xml.encode()}
    parsed = create_parser("query").parse(answer, ASSUME_ROLE.output_shape)
    return shape_fault(
        parsed.get("Credentials", {}), ASSUME_ROLE.output_shape.members["Credentials"]
    )


KINDS: dict[str, Callable[..., str | None]] = {
    judge.__name__: judge for judge in (request, response, signature, assume_role)
}


def main() -> None:
    for line in sys.stdin.buffer:
        question = json.loads(line)
        print(json.dumps(KINDS[question.pop("kind")](**question)), flush=True)


if __name__ == "__main__":
    main()
