"""What `lutbox info` prints for an AMF."""

from typing import Any

from lutbox.colour.grade import Grade


def amf_text(facts: dict[str, Any]) -> str:
    """`facts` are those of `describe_amf`."""
    rows = [("kind", f"AMF {facts['version']}"), ("description", facts["description"]), ("clip", facts["clip"])]
    transforms, marked = facts["transforms"], facts["working_location"]
    mark = "working location", "effects work goes here, and so does a CDL if the file has none"
    for number, each in enumerate(transforms):
        rows += [mark] * (number == marked)
        name = each["resolved"] or ("not known" if each["applied"] else "NOT RESOLVED")
        rows.append((each["kind"], name + ", already applied" * each["applied"]))
        rows += [("", stated) for stated in each["stated"] if stated != name]
        if each["cdl"]:
            rows.append(("", str(Grade(**each["cdl"]))))
    rows += [mark] * (marked == len(transforms))
    if archived := facts["archived_pipelines"]:
        rows.append(("archived", f"{archived} earlier pipeline{'s' * (archived > 1)}, not used"))
    return "\n".join(f"{label:17}{' '.join(value.split())}" for label, value in rows if value)
