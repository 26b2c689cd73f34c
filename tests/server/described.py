"""Holds a server's replies, and what it is sent, against its own /openapi.json."""

import json
import re

from jsonschema import Draft202012Validator


def _closed(schema):
    """The description allows keys that are added later. Today's replies must have none that it lacks."""
    if isinstance(schema, list):
        return [_closed(one) for one in schema]
    if not isinstance(schema, dict):
        return schema
    inner = {key: _closed(value) for key, value in schema.items()}
    return {"additionalProperties": False} | inner if "properties" in inner else inner


def _causes(faults):
    """For a choice of types, why each one does not fit."""
    for fault in faults:
        yield from _causes(fault.context) if fault.context else [f"{fault.json_path}: {fault.message[-150:]}"]


def json_of(response):
    return response["content"].get("application/json", {}).get("schema")


class Described:
    def __init__(self, document):
        self.paths, self._components = document["paths"], _closed(document["components"])
        self.seen = []  # the schemas that a reply has been held against

    def check(self, value, schema):
        schema = {"$ref": f"#/components/schemas/{schema}"} if isinstance(schema, str) else schema
        validator = Draft202012Validator(schema | {"components": self._components})
        faults = list(_causes(validator.iter_errors(value)))
        assert not faults, "\n".join(faults)
        self.seen.append(schema)
        return value

    def operation(self, method, path):
        return next(
            methods[method.lower()]
            for pattern, methods in self.paths.items()
            if method.lower() in methods and re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", pattern), path)
        )

    def check_exchange(self, response):
        """Of httpx."""
        request, _ = response.request, response.read()
        operation = self.operation(request.method, request.url.path)
        declared = operation["responses"]["200" if response.is_success else "4XX"]
        assert response.headers["content-type"].partition(";")[0] in declared["content"]
        if schema := json_of(declared):
            self.check(response.json(), schema)
        if response.is_success and (body := operation.get("requestBody")) and (sent := json_of(body)):
            self.check(json.loads(request.content), sent)
