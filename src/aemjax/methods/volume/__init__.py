"""The 3D inversion of Scholl et al.: voxels under topography, from soundings on local meshes."""
