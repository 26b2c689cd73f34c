"""Replies for the dashboard, which switches units without asking again.

A program gets each message as its sentence in SI. A request with `Prefer: both-units` gets one that holds
quantities as `{"si": …, "us": …}`, which dashboard/words.js takes up.
"""

import inspect
from collections.abc import Awaitable, Callable, Coroutine
from contextvars import ContextVar
from functools import partial, wraps
from typing import Any

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.encoders import jsonable_encoder
from fastapi.responses import JSONResponse
from fastapi.routing import APIRoute
from pydantic import BaseModel

from daq.files.unit_systems import in_both_systems
from daq.json_values import finite

_both = ContextVar("both", default=False)


def wants_both(request: Request) -> bool:
    return "both-units" in request.headers.get("prefer", "")


def both_wanted() -> bool:
    """By the request that is being answered."""
    return _both.get()


def _worded(endpoint: Callable[..., Any]) -> Callable[..., Awaitable[Any]]:
    run = endpoint if inspect.iscoroutinefunction(endpoint) else partial(run_in_threadpool, endpoint)

    @wraps(endpoint)
    async def answer(**arguments: Any) -> Any:
        found = await run(**arguments)
        if not both_wanted() or isinstance(found, Response):
            return found
        plain = finite(found.model_dump(by_alias=True) if isinstance(found, BaseModel) else found)
        worded = in_both_systems(plain)
        return found if worded == plain else JSONResponse(jsonable_encoder(worded))

    return answer


class Route(APIRoute):
    """FastAPI's own encoding keeps only a message's sentence, so this steps in before it."""

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        super().__init__(path, _worded(endpoint), **options)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def noting(request: Request) -> Response:
            _both.set(wants_both(request))
            return await handle(request)

        return noting
