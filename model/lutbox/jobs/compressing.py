"""Compressing many looks, into one library or a file each."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path

from lutbox.compression.compress import Compression, compress
from lutbox.compression.keypoints import Keypoints
from lutbox.compression.target import Bounds
from lutbox.files.atomic import check_writable
from lutbox.files.originals import protecting_inputs
from lutbox.files.output_folder import output_folder
from lutbox.formats.luts.lutk import check_destination, read_keypoints, write_keypoints
from lutbox.jobs.keys import KEY_LENGTH, job_key
from lutbox.jobs.sources import check_names, look_from
from lutbox.support.errors import LutboxError
from lutbox.transforms.look import Look
from lutbox.transforms.lut import Lut
from lutbox.workers.batch import BatchProgress, Job, Task, Workers
from lutbox.workers.tally import Tally


@protecting_inputs()
def compress_many(
    luts: Mapping[str, Look | Callable[[], Look]],
    path: str | Path,
    bounds: Bounds | None = None,
    *,
    method: str = "auto",
    max_keypoints: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: BatchProgress = lambda done, news: None,
) -> tuple[list[Keypoints], Tally]:
    """Compress each look into the one .lutk `path`, or into a folder of them. Returns what was written, and the tally.

    Finished looks wait in a hidden folder until none has failed, so a later call carries on from them. The arguments
    are as for `compress` and `optimise_many`.
    """
    check_names(luts)
    output, work = Path(path), partial(compress, bounds=bounds, method=method, max_keypoints=max_keypoints)
    one_file = output.suffix.lower() in (".lutk", ".png")
    if one_file:
        check_destination(output, len(luts))
    else:
        check_writable(output, folder=True)
    parts = output.with_name(f".{output.name}.parts") if one_file else output / ".parts"
    finished: dict[str, Keypoints] = {}

    def keep(name: str, keypoints: Keypoints, source: str) -> None:
        if folder:
            write_keypoints([keypoints], folder.scratch / f"{name}.lutk")
            folder.commit_all(source)
        finished[name] = keypoints

    def prepare(name: str) -> Job | None:
        lut = Lut.of(look_from(luts[name]))
        part = parts / f"{job_key(name, lut.fingerprint, lut.video_range, lut.made_for, work.keywords)}.lutk"

        def store(result: Compression) -> None:
            write_keypoints([result.keypoints], part)
            keep(name, read_keypoints(part)[0], lut.fingerprint)

        try:
            (earlier,) = read_keypoints(part)
        except LutboxError:
            return Job(partial(work, lut, name=name), store)
        keep(name, earlier, lut.fingerprint)
        return None

    with nullcontext() if one_file else output_folder(output) as folder:
        tally = Workers(jobs, scheduler, progress).run([Task(name, partial(prepare, name)) for name in luts])
    ordered = [finished[name] for name in luts if name in finished]
    if one_file and ordered:
        write_keypoints(ordered, output)
    if ordered and not tally.failed:
        for part in parts.glob("[0-9a-f]" * KEY_LENGTH + ".lutk"):
            part.unlink()
        with suppress(OSError):
            parts.rmdir()  # unless it holds something that is not lutbox's
    return ordered, tally
