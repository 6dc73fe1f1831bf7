"""The quick reading of versions against the standard library's."""

from importlib import metadata

from hybrid.runtime import versions


def test_the_versions_are_those_of_the_metadata():
    found = versions.versions.__wrapped__()
    del found["python"], found["hybrid"]  # a checkout need not be installed
    assert found == {name: metadata.version(name) for name in found}


def test_a_package_with_no_wheel_record_is_still_found(tmp_path, monkeypatch):
    (tmp_path / "old.egg-info").write_text("Metadata-Version: 1.1\nName: old\nVersion: 0.3\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(versions, "_PACKAGES", ("old", "absent"))
    found = versions.versions.__wrapped__()
    assert (found["old"], found["absent"]) == ("0.3", "unknown")
