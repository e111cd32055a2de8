"""The library's messages in the command line's words: a setting becomes its flag, and a function its command."""

import ast
import re
import shlex

from lutbox.jobs.options import FitOptions
from lutbox.looks.options import LookOptions
from lutbox.optimisers.settings import Settings
from lutbox.support.options import options_of
from lutbox_cli.options.groups import flag_of

# What `lutbox.support.errors.setting` writes, and how a message names a function.
_SETTING = re.compile(r"`([A-Za-z_][\w.]*)=('[^']*'|[^`\n]*)`")
_FUNCTION = re.compile(r"`(\w+)\(\)`")

_OPTIONS = {name: each for group in (Settings, FitOptions, LookOptions) for name, each in options_of(group).items()}
# The key of each setting that is no such option, and whose key is not its name, or the last part of that.
_KEYS = {
    "clock_mhz": "clock",
    "read_lut.bits": "lut_bits",
    "read_lut.layout": "lut_layout",
    "Reference.input_range": "reference_input_range",
    "Reference.output_range": "reference_output_range",
    "Wire.bits": "wire_bits",
}
_COMMANDS = {
    "apply_image": "`lutbox apply`",
    "build_board": "`lutbox board`",
    "compress": "`lutbox compress`",
    "convert": "`lutbox convert`",
    "optimise": "`lutbox optimise`",
    "optimise_for_device": "`lutbox optimise` with --device",
    "read_grades": "`lutbox optimise` or `lutbox grade`",
    "read_keypoints": "`lutbox decompress`",
    "write_keypoints": "`lutbox compress`",
}


def respell(message: str) -> str:
    """`message`, with each setting as the flag that gives it, and each function as the command that calls it."""
    message = _FUNCTION.sub(lambda found: _COMMANDS.get(found[1], found[0]), message)
    return _SETTING.sub(_as_arguments, message)


def _as_arguments(found: re.Match[str]) -> str:
    name, written = found.groups()
    option = _OPTIONS.get(name)
    flag = flag_of(option.key if option else _KEYS.get(name) or name.rpartition(".")[2])
    for key, (value, _) in option.switches.items() if option else ():
        if written == repr(value):
            return flag_of(key)
    if written in ("", "True"):
        return flag
    if written == "False":
        return "--no-" + flag.removeprefix("--")
    try:
        value = ast.literal_eval(written)
    except (ValueError, SyntaxError):  # no setting, but a quotation from the user's file
        return found[0]
    return f"{flag} {shlex.quote(str(value))}"
