"""Carries out the Dockerfile in a folder, with no container engine.

Each stage in turn lives at the same place, with the image's own paths moved under it. A local
Python stands in for the base image. An instruction that is not known here is an error.
"""

import json
import os
import re
import shlex
import shutil
import stat
import subprocess
import sys
from pathlib import Path

from harness.availability import unavailable
from tests.deploy.tools import ROOT, is_root

_IMAGE_PATH = re.compile(r"/(opt|usr/src|var/lib|etc|tmp)/linewise")
# They would change this machine's users, or need root. The state folder is made by VOLUME.
_LEFT_OUT = "useradd ", "install -d "


def instructions():
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
    lines = (line for line in text.splitlines() if line and not line.startswith("#"))
    return [tuple(line.split(maxsplit=1)) for line in lines]


class Image:
    def __init__(self, folder):
        self.root = folder / "root"
        self.env, self.settings = {}, {}
        self._folder = folder
        self._stage = None
        self._env_by_stage = {}
        self._path = f"{_base_image(folder / 'python')}:/usr/bin:/bin"
        for word, rest in instructions():
            if word in ("USER", "EXPOSE", "HEALTHCHECK", "ENTRYPOINT", "CMD"):
                self.settings[word] = self.moved(rest)
            else:
                getattr(self, f"_{word.lower()}")(self.moved(rest))

    def moved(self, text):
        return _IMAGE_PATH.sub(lambda match: f"{self.root}{match[0]}", text)

    def command(self, word):
        """What ENTRYPOINT, CMD or HEALTHCHECK runs."""
        return json.loads(self.settings[word].rpartition("CMD ")[2])

    def _from(self, rest):
        if self._stage:
            self._env_by_stage[self._stage] = self.env
            self.root.rename(self._folder / self._stage)
        parent, _, self._stage = rest.partition(" AS ")
        self.env = dict(self._env_by_stage.get(parent, {"PATH": self._path}))
        self.workdir = self.root
        self.root.mkdir()

    def _env(self, rest):
        pairs = shlex.split(rest.replace("$PATH", self.env["PATH"]))
        self.env |= dict(pair.split("=", 1) for pair in pairs)

    def _workdir(self, rest):
        self.workdir = Path(rest)
        self.workdir.mkdir(parents=True, exist_ok=True)

    def _volume(self, rest):
        self.volume = Path(rest)
        self.volume.mkdir(parents=True, exist_ok=True)

    def _copy(self, rest):
        *sources, target = rest.split()
        if sources[0].startswith("--from="):
            stage = self._folder / sources.pop(0).removeprefix("--from=")
            sources = [stage / Path(source).relative_to(self.root) for source in sources]
            for source in sources:
                shutil.copytree(source, target, symlinks=True, copy_function=os.link)
            return
        for source in sources:
            assert _is_in_context(source), f".dockerignore leaves out {source}"
            if (ROOT / source).is_dir():
                caches = shutil.ignore_patterns("__pycache__")
                shutil.copytree(ROOT / source, self.workdir / target, ignore=caches)
            else:
                shutil.copy(ROOT / source, self.workdir / target)

    def _run(self, rest):
        for step in map(str.strip, rest.split("&&")):
            if not step.startswith(_LEFT_OUT):
                # This machine's environment says where pip finds packages.
                env = {k: v for k, v in os.environ.items() if not k.startswith("PYTHON")} | self.env
                subprocess.run(step, shell=True, cwd=self.workdir, env=env, check=True, timeout=900)


def _base_image(folder):
    folder.mkdir()
    (folder / "python").symlink_to(_public_python())
    (folder / "pip").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m pip "$@"\n')
    (folder / "pip").chmod(0o755)
    return folder


def _public_python():
    """One that the image's user may run, which one under root's home is not."""
    for python in (Path(sys.executable).resolve(), Path("/usr/bin/python3")):
        is_public = all(folder.stat().st_mode & stat.S_IXOTH for folder in python.parents)
        if python.exists() and (is_public or not is_root()):
            new_enough = "import sys; sys.exit(sys.version_info < (3, 11))"
            if subprocess.run([python, "-c", new_enough]).returncode == 0:
                return python
    return unavailable("no Python 3.11 or later can be run by another user")


def _is_in_context(source):
    kept = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    return any(Path(source).is_relative_to(each) for each in kept)
