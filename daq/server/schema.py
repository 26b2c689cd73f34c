"""The OpenAPI description of the routes. `python -m daq.server.schema` prints it.

Making it takes a second or so, which the event loop cannot spare, so a worker does that.
"""

import json
import warnings
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.routing import APIRoute
from pydantic import ConfigDict, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from daq.json_values import Json
from daq.progress import Progress
from daq.server import route_table
from daq.server.replies import BYTES, Declared, declared_by
from daq.server.replies.common import Denial, Fetchable, Refusal, Working
from daq.server.replies.state import FeedMessage
from daq.version import __version__

PROMISED, FOR_THE_PAGE = "promised", "page"
TAGS = [
    {"name": PROMISED, "description": "These stay, for other programs. They may gain keys."},
    {"name": FOR_THE_PAGE, "description": "These serve the dashboard, and may change."},
]
REFUSED = Refusal | Denial
BESIDE_THE_ROUTES = (FeedMessage, Working, Fetchable)
FILE = {"schema": {"type": "string", "format": "binary"}}


class _AsSent(GenerateJsonSchema):
    """A field that has a default is sent like any other, unless it is `only_with` another."""

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def dataclass_schema(self, schema: core_schema.DataclassSchema) -> JsonSchemaValue:
        found = super().dataclass_schema(schema)
        optional = {field.name for field in fields(schema["cls"]) if "only_with" in field.metadata}
        return found | {"required": [key for key in found["properties"] if key not in optional]}

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        found = super().model_schema(schema)
        return found | {"required": list(found["properties"])}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def silence_aliases() -> None:
    """FastAPI does this itself, but not for a model that is built on its first use."""
    warnings.filterwarnings("ignore", "The '(validation_|serialization_)?alias' attribute", module="pydantic")


def _schemas(types: Sequence[object]) -> tuple[dict[object, Json], Json]:
    """Each type's own, and the named ones that those refer to."""
    together: Any = tuple.__class_getitem__(tuple(types))
    found = TypeAdapter(together, config=ConfigDict(use_attribute_docstrings=True)).json_schema(
        mode="serialization", ref_template="#/components/schemas/{model}", schema_generator=_AsSent
    )
    return dict(zip(types, found["prefixItems"], strict=True)), found["$defs"]


def _json(schema: Json) -> Json:
    return {"application/json": {"schema": schema}}


def _responses(declared: Declared, schemas: dict[object, Json]) -> Json:
    content = dict.fromkeys(declared.files, FILE) if declared.files else _json(schemas[declared.reply])
    return {
        "200": {"description": "Done", "content": content},
        "4XX": {"description": "Refused", "content": _json(schemas[REFUSED])},
    }


def document(routers: Sequence[APIRouter] = route_table.ALL) -> Json:
    silence_aliases()
    routes = [
        (route, declared_by(route.endpoint))
        for router in routers
        for route in router.routes
        if isinstance(route, APIRoute)
    ]
    replies = (declared.reply for _, declared in routes if not declared.files)
    schemas, named = _schemas([REFUSED, *BESIDE_THE_ROUTES, *replies])
    app = FastAPI(title="kbdaq", version=__version__, openapi_tags=TAGS)
    for route, declared in routes:
        app.add_api_route(
            route.path,
            route.endpoint,
            methods=list(route.methods or ()),
            response_model=None,
            responses={"4XX": {}},  # in place of FastAPI's own form of an error, which is not ours
            tags=[PROMISED if declared.promised else FOR_THE_PAGE],
        )
    found = app.openapi()
    for route, declared in routes:
        for method in route.methods or ():
            operation = found["paths"][route.path][method.lower()]
            operation["responses"] = _responses(declared, schemas)
            if declared.takes_file:
                operation["requestBody"] = {"required": True, "content": {BYTES: FILE}}
    requests = found["components"]["schemas"]
    if both := [name for name in named if requests.get(name, named[name]) != named[name]]:
        raise TypeError(f"A request and a reply have the same name: {', '.join(both)}")
    requests.update(named)
    return found


def served(with_a_data_folder: bool, progress: Progress) -> Json:
    return document(route_table.WITH_A_DATA_FOLDER if with_a_data_folder else route_table.FOR_ONE_TEST)


if __name__ == "__main__":
    print(json.dumps(document(), indent=1))
