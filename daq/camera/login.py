"""Answers a camera's demand for a login, over HTTP or RTSP: Basic, or Digest as in RFC 7616.

urllib's own handler sends a refused password six times, which locks some cameras, and lacks SHA-256.
"""

import base64
import hashlib
import os
import re
import secrets
from collections.abc import Iterable
from urllib.request import parse_http_list

HASHES = {"SHA-256": "sha256", "MD5": "md5"}  # the better one first
VARIABLES = "KBDAQ_CAMERA_USERNAME and KBDAQ_CAMERA_PASSWORD"
REFUSED = (
    f"refuses the login. Check {VARIABLES}, and start kbdaq again. "
    "It is not tried again by itself, since a few wrong tries lock some cameras."
)
WANTED = f"asks for a login. Set {VARIABLES}, and start kbdaq again."
UNKNOWN_KIND = "asks for a kind of login that kbdaq lacks. Set it to digest, with MD5 or SHA-256."

Challenge = dict[str, str]  # its parameters, and its "scheme"


def credentials() -> tuple[str, str] | None:
    name = os.environ.get("KBDAQ_CAMERA_USERNAME")
    return (name, os.environ.get("KBDAQ_CAMERA_PASSWORD", "")) if name else None


def challenges(headers: Iterable[str]) -> list[Challenge]:
    """Of the WWW-Authenticate headers, each of which may hold several."""
    found: list[Challenge] = []
    for item in (item for header in headers for item in parse_http_list(header)):
        if scheme := re.match(r"([\w-]+)(\s+(?![\s=])|$)", item):
            found.append({"scheme": scheme[1].lower()})
            item = item[scheme.end() :]
        key, _, value = item.partition("=")
        if found and key:
            found[-1][key.strip().lower()] = value.strip().strip('"')
    return found


def algorithm(challenge: Challenge) -> str:
    """Empty unless it is a digest."""
    named = challenge.get("algorithm", "MD5").upper().removesuffix("-SESS")
    return named if challenge["scheme"] == "digest" else ""


def authorization(offered: list[Challenge], user: str, password: str, method: str, uri: str) -> str | None:
    """The header's value for the best challenge, or None if none is known."""
    for best in (one for name in HASHES for one in offered if algorithm(one) == name):
        return _digest(best, user, password, method, uri)
    if any(one["scheme"] == "basic" for one in offered):
        return "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()
    return None


def _digest(challenge: Challenge, user: str, password: str, method: str, uri: str) -> str:
    def hashed(*parts: str) -> str:
        return hashlib.new(HASHES[algorithm(challenge)], ":".join(parts).encode()).hexdigest()

    realm, nonce, cnonce = challenge.get("realm", ""), challenge.get("nonce", ""), secrets.token_hex(16)
    secret = hashed(user, realm, password)
    if challenge.get("algorithm", "").upper().endswith("-SESS"):
        secret = hashed(secret, nonce, cnonce)
    counted = ("00000001", cnonce, "auth") if challenge.get("qop") else ()
    quoted = {"username": user, "realm": realm, "nonce": nonce, "uri": uri}
    quoted["response"] = hashed(secret, nonce, *counted, hashed(method, uri))
    if "opaque" in challenge:
        quoted["opaque"] = challenge["opaque"]
    fields = [f'{key}="{value}"' for key, value in quoted.items()]
    if "algorithm" in challenge:
        fields.append(f"algorithm={challenge['algorithm']}")
    if counted:
        fields += ["qop=auth", "nc=00000001", f'cnonce="{cnonce}"']
    return "Digest " + ", ".join(fields)
