import re

import pytest
import yaml

from linewise.runtime.settings import Settings
from linewise.runtime.web.app import make_app
from tests.deploy.dockerfile import instructions
from tests.deploy.tools import DEPLOY, ROOT, run

pytestmark = pytest.mark.slow


def test_the_kubernetes_manifests_are_valid():
    files = sorted((DEPLOY / "kubernetes").glob("*.yaml"))
    assert run("kubernetes-validate", "--strict", *files).count(" passed ") == len(files) > 0


def test_the_pod_fits_the_image_and_the_service():
    workload = yaml.safe_load((DEPLOY / "kubernetes/statefulset.yaml").read_text())["spec"]
    pod, image = workload["template"]["spec"], dict(instructions())
    (container,) = pod["containers"]
    probes = [container[f"{kind}Probe"] for kind in ("startup", "liveness", "readiness")]
    mounts = {mount["mountPath"]: mount["name"] for mount in container["volumeMounts"]}

    assert workload["replicas"] == 1
    assert workload["podManagementPolicy"] == "Parallel"
    assert "{runAsUser}:{runAsGroup}".format(**pod["securityContext"]) == image["USER"]
    assert container["ports"][0]["containerPort"] == int(image["EXPOSE"])
    assert mounts[image["VOLUME"]] == workload["volumeClaimTemplates"][0]["metadata"]["name"]
    assert "/tmp" in mounts
    assert {probe["httpGet"]["path"] for probe in probes} <= make_app().openapi()["paths"].keys()


def test_the_systemd_unit_is_valid(tmp_path):
    # The check wants the program to exist.
    unit = (DEPLOY / "systemd/linewise.service").read_text()
    (tmp_path / "linewise.service").write_text(
        unit.replace("/opt/linewise/bin/linewise", "/bin/true")
    )
    assert "linewise.service" not in run("systemd-analyze", "verify", tmp_path / "linewise.service")


def test_every_variable_that_a_deployment_sets_is_a_setting():
    files = [ROOT / "Dockerfile", *(file for file in DEPLOY.rglob("*") if file.is_file())]
    named = {name for file in files for name in re.findall(r"LINEWISE_(\w+)", file.read_text())}
    assert named and {name.lower() for name in named} <= Settings.model_fields.keys()
