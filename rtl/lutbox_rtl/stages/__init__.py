"""A component for each of the model's stages. Each states the arithmetic for itself."""

from lutbox.hardware.stages.base import Stage
from lutbox.hardware.stages.curve import OutputCurve
from lutbox.hardware.stages.lattice import Lattice
from lutbox.hardware.stages.scaling import Scaling
from lutbox.hardware.stages.shaper import Shaper
from lutbox_rtl.stages.base import StageComponent
from lutbox_rtl.stages.curve import CurveComponent
from lutbox_rtl.stages.lattice import LatticeComponent
from lutbox_rtl.stages.scaling import ScalingComponent
from lutbox_rtl.stages.shaper import ShaperComponent

COMPONENTS: dict[type[Stage], type[StageComponent]] = {
    Scaling: ScalingComponent,
    Shaper: ShaperComponent,
    Lattice: LatticeComponent,
    OutputCurve: CurveComponent,
}
