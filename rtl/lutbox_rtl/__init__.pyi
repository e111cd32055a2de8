# The public interface. Type checkers read this file, and lazy_loader imports each name from it on first use.
from .board.bitstream import BoardBuild as BoardBuild, build_board as build_board
from .board.host.bypass import set_bypass as set_bypass
from .board.host.loading import Loaded as Loaded, follow_grades as follow_grades, load_box as load_box
from .board.host.status import BoxStatus as BoxStatus, box_status as box_status
from .build import Build as Build
from .delivery.package import write_rtl as write_rtl
from .delivery.streams import write_stream as write_stream
from .delivery.verilog import to_verilog as to_verilog
from .gateware.core import Core as Core
from .registers import register_writes as register_writes
from .synthesis.synth import Synthesis as Synthesis, synthesise as synthesise
from .targets import estimate_block_rams as estimate_block_rams
