"""While the service runs: the support file, and a backup."""

import shutil

from playwright.sync_api import expect

from daq import open_recording
from tests.diagnostics.test_support import contents
from tests.programs import TOKEN, Server, eventually


def test_only_a_holder_of_the_token_gets_the_support_file(server, visit):
    assert server.http.get("api/support.zip", headers={"Authorization": "Bearer wrong"}).status_code == 401
    viewer, operator = visit(server.url), visit(server.link)
    with operator.expect_download() as saved:
        operator.get_by_role("button", name="Save a support file").click()
    found = contents(saved.value.path())
    assert any("-front-" in name for name in found) and "versions.txt" in found
    assert TOKEN not in str(found)
    expect(viewer.locator("#seat")).to_contain_text("Watching only")
    expect(viewer.get_by_role("button", name="Save a support file")).to_be_hidden()


def test_a_folder_that_is_copied_during_a_test_opens_elsewhere(server, data):
    server.begin()
    server.until(step="precrack")
    server.insist("hold")
    name = server.state()["file"]
    eventually(lambda: open_recording(data / name).result["steps"])
    backup = shutil.copytree(data, data.with_name("backup"), ignore=shutil.ignore_patterns("*.part"))
    with Server("open", "--data", backup) as restored:
        eventually(lambda: [test["file"] for test in restored.http.get("api/tests").json()] == [name])
        result = restored.http.get(f"api/tests/{name}/result").json()
    assert (result["outcome"], result["steps"][0]["name"]) == ("interrupted", "precrack")
    assert server.command("resume")["ok"]
