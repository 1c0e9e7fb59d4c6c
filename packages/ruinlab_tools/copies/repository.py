"""The address of the project's repository, where it is known. The sources hold none."""

import json
import os
import re
from dataclasses import dataclass
from importlib import metadata

from ruinlab_tools.reruns import RerunError

_GITHUB = re.compile(r"https://github\.com/([\w-]+)/([\w.-]+?)(?:\.git)?/?", re.ASCII)


@dataclass(frozen=True)
class Repository:
    """A repository on GitHub, and the commit of it that a notebook should install."""

    owner: str
    name: str
    commit: str = "HEAD"

    @property
    def archive(self) -> str:
        """What pip installs. An archive needs no git on the reader's computer."""
        return f"https://github.com/{self.owner}/{self.name}/archive/{self.commit}.zip"

    @property
    def site(self) -> str:
        """The book on GitHub Pages, which redirects if the book has a domain of its own."""
        domain = f"{self.owner.lower()}.github.io"
        return f"https://{domain}/" + ("" if self.name.lower() == domain else f"{self.name}/")


def known_repository() -> Repository | None:
    """The repository that RUINLAB_REPOSITORY names, or else the one that pip installed from."""
    if address := os.environ.get("RUINLAB_REPOSITORY"):
        if found := parse_repository(address, os.environ.get("RUINLAB_COMMIT") or "HEAD"):
            return found
        raise RerunError(
            "RUINLAB_REPOSITORY must be like https://github.com/OWNER/NAME, "
            "and RUINLAB_COMMIT a commit or tag"
        )
    try:
        origin = json.loads(metadata.distribution("ruinlab").read_text("direct_url.json") or "")
        if "vcs_info" in origin:
            return parse_repository(origin["url"], origin["vcs_info"]["commit_id"])
        address, _, archive = origin["url"].partition("/archive/")
        return parse_repository(address, re.sub(r"\.(zip|tar\.gz)$", "", archive))
    except (metadata.PackageNotFoundError, ValueError, KeyError):
        return None


def parse_repository(address: str, commit: str) -> Repository | None:
    """Both parts end up in a notebook's code, so only plain names pass."""
    found = _GITHUB.fullmatch(address)
    plain = re.fullmatch(r"[\w./-]+", commit, re.ASCII)
    return Repository(found[1], found[2], commit) if found and plain else None
