"""A component for each of the model's stages. Each states the arithmetic for itself."""

from lutbox.hardware.stages.base import Stage
from lutbox.hardware.stages.curve import OutputCurve
from lutbox.hardware.stages.detail import DetailedLattice
from lutbox.hardware.stages.gamut import GamutStage
from lutbox.hardware.stages.grade import GradeStage
from lutbox.hardware.stages.lattice import Lattice
from lutbox.hardware.stages.matrix import LightMatrix
from lutbox.hardware.stages.scaling import Scaling
from lutbox.hardware.stages.shaper import Shaper
from lutbox.hardware.stages.working_grade import WorkingGrade
from lutbox_rtl.gateware.stages.base import StageComponent
from lutbox_rtl.gateware.stages.curve import CurveComponent
from lutbox_rtl.gateware.stages.detail import DetailComponent
from lutbox_rtl.gateware.stages.gamut import GamutComponent
from lutbox_rtl.gateware.stages.grade import BlockGradeComponent, GradeComponent
from lutbox_rtl.gateware.stages.lattice import LatticeComponent
from lutbox_rtl.gateware.stages.matrix import MatrixComponent
from lutbox_rtl.gateware.stages.scaling import ScalingComponent
from lutbox_rtl.gateware.stages.shaper import ShaperComponent
from lutbox_rtl.gateware.stages.working_grade import BlockWorkingGradeComponent, WorkingGradeComponent

COMPONENTS: dict[type[Stage], type[StageComponent]] = {
    GradeStage: GradeComponent,
    WorkingGrade: WorkingGradeComponent,
    LightMatrix: MatrixComponent,
    GamutStage: GamutComponent,
    Scaling: ScalingComponent,
    Shaper: ShaperComponent,
    Lattice: LatticeComponent,
    DetailedLattice: DetailComponent,
    OutputCurve: CurveComponent,
}
# These take more multipliers and block RAMs, and far fewer LUTs.
BLOCK_COMPONENTS = COMPONENTS | {GradeStage: BlockGradeComponent, WorkingGrade: BlockWorkingGradeComponent}
