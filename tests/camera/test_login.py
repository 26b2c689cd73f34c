"""A camera's login: each kind works, and a refused one is sent once."""

import contextlib

import pytest

from daq.camera import login
from daq.camera.source import CameraError, LoginRefused
from daq.camera.sources import open_source
from tests.camera.cameras import PASSWORD, USER, MjpegCamera
from tests.camera.test_sources import picture

KINDS = [(), ("MD5",), ("SHA-256",), ("SHA-256", "MD5"), ("SHA-512-256", "MD5")]


@pytest.fixture(autouse=True)
def password(monkeypatch):
    monkeypatch.setenv("KBDAQ_CAMERA_USERNAME", USER)
    monkeypatch.setenv("KBDAQ_CAMERA_PASSWORD", PASSWORD)


@pytest.mark.parametrize(
    ("algorithm", "response"),
    [
        ("MD5", "8ca523f5e9506fed4657c9700eebdbec"),
        ("SHA-256", "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"),
    ],
)
def test_the_example_of_rfc_7616(monkeypatch, algorithm, response):
    monkeypatch.setattr(login.secrets, "token_hex", lambda _: "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ")
    header = (
        'Basic realm="x", Digest realm="http-auth@example.org", qop="auth, auth-int", '
        f'algorithm={algorithm}, nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v"'
    )
    sent = login.authorization(
        login.challenges([header]), "Mufasa", "Circle of Life", "GET", "/dir/index.html"
    )
    assert f'response="{response}"' in sent


@pytest.mark.parametrize("digests", KINDS)
def test_each_kind_of_login_over_http(tmp_path, digests):
    with (
        MjpegCamera(picture, password=True, digests=digests) as server,
        contextlib.closing(open_source(f"{server.url}?size=large", tmp_path)) as camera,
    ):
        assert camera.take(10) and len(server.logins) == 1


@pytest.mark.parametrize("scheme", ["http", "rtsp"])
@pytest.mark.parametrize("digests", KINDS[:3])
def test_a_wrong_password_is_sent_once(tmp_path, monkeypatch, digests, scheme):
    monkeypatch.setenv("KBDAQ_CAMERA_PASSWORD", "hunter2")
    with MjpegCamera(picture, password=True, digests=digests) as server:
        with pytest.raises(LoginRefused, match="refuses the login"):
            open_source(server.url.replace("http", scheme), tmp_path)
        assert len(server.logins) == 1


@pytest.mark.parametrize(
    ("scheme", "digest", "user", "words"),
    [
        ("rtsp", "SHA-256", USER, "with SHA-256, and over RTSP kbdaq has only MD5"),
        ("http", "SHA-512-256", USER, "a kind of login that kbdaq lacks"),
        ("http", "MD5", "", "asks for a login"),
        ("rtsp", "MD5", "", "asks for a login"),
    ],
)
def test_a_login_that_cannot_be_given_names_its_cause(tmp_path, monkeypatch, scheme, digest, user, words):
    monkeypatch.setenv("KBDAQ_CAMERA_USERNAME", user)
    with (
        MjpegCamera(picture, password=True, digests=[digest]) as server,
        pytest.raises(CameraError, match=words),
    ):
        open_source(server.url.replace("http", scheme), tmp_path)
