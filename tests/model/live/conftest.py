import numpy as np
import pytest

from lutbox import DeviceLook, Display, Grade, Lut, load_device, write_device_look, write_shots
from lutbox.devices.nodes import Nodes, choose_levels
from lutbox.transforms.steps import Cube, Curves, lattice


@pytest.fixture(scope="session")
def colorbox_look(hdr):
    """Makes a look for the box without a fit: a bent shaper, a cube, and a bent output curve."""

    def make(mode=None, graded=True):
        device, ramp = load_device("colorbox"), np.linspace(0, 1, 256)[:, None].repeat(3, axis=1)
        levels = choose_levels(device, mode, "full", "full")
        nodes, cube = Nodes(device, levels), Cube(hdr(lattice(33) ** 1.2) ** 1.1)
        files = nodes.show_files((Curves.even(ramp ** (1 / 1.2)), cube, Curves.even(ramp ** (1 / 1.1))), graded)
        files = {name: Lut((step,)) for name, step in ((nodes.grade_files(Grade()) if graded else {}) | files).items()}
        return DeviceLook(device, files, {"mean3std": 1.0}, levels=levels, display=Display("pq"))

    return make


@pytest.fixture(scope="session")
def day(colorbox_look, tmp_path_factory):
    """A folder with `show`, and a `shot` over it."""
    folder = tmp_path_factory.mktemp("day")
    write_device_look(colorbox_look(), folder / "show")
    write_shots(folder / "show", {"shot": Grade((1.1, 1, 0.9), (0, 0.02, 0), (1, 1, 1.1), 0.7)}, folder)
    return folder


@pytest.fixture(scope="session")
def validate(request):
    """Holds a request to AJA's OpenAPI file, where that is present. Names that the file lacks are refused too."""
    try:
        shared = request.getfixturevalue("shared_data")
    except pytest.skip.Exception:
        return lambda *request: None
    import jsonschema
    import yaml

    api = yaml.load((shared / "colorbox" / "openapi.yaml").read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    for schema in api["components"]["schemas"].values():
        schema["additionalProperties"] = False

    def check(method, path, content):
        operation = api["paths"][path.removeprefix(api["servers"][0]["url"])][method.lower()]
        assert (content is None) == ("requestBody" not in operation)
        if content is not None:
            schema = operation["requestBody"]["content"]["application/json"]["schema"]
            jsonschema.Draft4Validator({**schema, "components": api["components"]}).validate(content)

    with pytest.raises(jsonschema.ValidationError):
        check("PUT", "/v2/pipelineStages", {"lut1d_1": {"enable": True}})
    return check


@pytest.fixture
def box(validate, monkeypatch):
    pytest.importorskip("httpx"), pytest.importorskip("websockets")
    from mock_colorbox import running_colorbox

    from lutbox.live import colorbox, link

    monkeypatch.delenv(link.PASSWORD_VARIABLE, raising=False)
    monkeypatch.setattr(colorbox, "_BETWEEN_GRABS", 0)
    with running_colorbox() as running:
        yield running
    for request in running.requests:
        validate(*request)
