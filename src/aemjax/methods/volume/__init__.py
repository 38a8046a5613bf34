"""The 3D inversion of Scholl et al.: voxels under topography, from soundings on local meshes."""

from aemjax.methods.volume.cost import reckon_volume
from aemjax.methods.volume.inversion import invert_volume
from aemjax.methods.volume.settings import Volume
from aemjax.methods.volume.voxels import chosen_soundings

__all__ = ["Volume", "chosen_soundings", "invert_volume", "reckon_volume"]
