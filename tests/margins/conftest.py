import pytest

from tests.margins.links import write_link


@pytest.fixture
def link(tmp_path, monkeypatch):
    """A link file, in the working folder."""
    monkeypatch.chdir(tmp_path)
    return write_link(tmp_path)


@pytest.fixture
def margins(cli):
    """The margins of a command line, by the names of the schemes."""

    def run(channel, *flags):
        found = cli("margin", "--channel", channel, "--bit-rate", "50G", "--pam", 4, *flags, "--json").json
        return {scheme["name"]: scheme["margin_db"] for scheme in found["schemes"]}

    return run
