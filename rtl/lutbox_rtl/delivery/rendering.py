"""The templates, and the facts about a core that all of them may use."""

import re
from functools import cache
from typing import Any

import jinja2

from lutbox import __version__
from lutbox.hardware.bundle import Bundle, bundle_checksum
from lutbox.hardware.format import Format
from lutbox_rtl import names
from lutbox_rtl.build import Build
from lutbox_rtl.delivery import ports
from lutbox_rtl.gateware.core import core_latency


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("lutbox_rtl.delivery"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )


def fill_template(template: str, folder: str = ".", **facts: Any) -> str:
    """Fill `template`, or the one of that name in `folder` if there is one. That extends it by its blocks."""
    return _templates().select_template([f"{folder}/{template}.j2", f"{template}.j2"]).render(facts)


def render(template: str, fmt: Format, build: Build, bundle: Bundle | None, **more: Any) -> str:
    """`bundle` is None where there are only tables, and so no look to name."""
    name = str(bundle.reference.get("name", "unnamed")) if bundle else ""
    facts = {
        "version": __version__,
        "fmt": fmt,
        "build": build,
        "bundle": bundle,
        "look": re.sub(r"[^A-Za-z0-9 .,+-]", "_", name)[:100],  # a user's file name must not end a comment
        "checksum": bundle_checksum(bundle) if bundle else "",
        "prefix": names.prefix(build.name),
        "PREFIX": names.prefix(build.name).upper(),
        "latency": core_latency(fmt, build),
        "port_groups": ports.port_groups(fmt, build),
        "ports": ports.ports(fmt, build),
        "reset": ports.reset_name(build),
        "control_reset": ports.reset_name(build, "s_axi_"),
    }
    return fill_template(template, build.interface, **(facts | more))
