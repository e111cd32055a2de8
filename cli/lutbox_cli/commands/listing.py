from dataclasses import asdict

from lutbox_cli.options import common
from lutbox_cli.output.console import show


def listing(as_json: common.Json = False) -> None:
    """List the built-in references and the device profiles."""
    from lutbox.devices.profile import list_devices
    from lutbox.looks.sources import builtin_references

    references, devices = builtin_references(), list_devices()
    lines = [
        "References",
        *(f"  {name:16}{r['input_space']} to {r['view']}, {r['display']}" for name, r in references.items()),
    ]
    lines += [
        "Devices (none has been tried on the device itself)",
        *(
            f"  {name:16}{d.label}" + (f", with the ranges {', '.join(d.ranges)}" if d.ranges else "")
            for name, d in devices.items()
        ),
    ]
    result = {"references": references, "devices": {name: asdict(device) for name, device in devices.items()}}
    show(result, "\n".join(lines), as_json=as_json)
