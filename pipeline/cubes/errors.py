"""What can be wrong with a stored cube."""

from ...pricers.errors import InputError


class CubeError(InputError):
    """A location that holds no cube, or a cube that cannot be used as asked."""


class ForeignStoreError(CubeError):
    """A location that holds something not provably ours, such as a copy saved with xarray."""


class DamagedCubeError(CubeError):
    """Part of a cube is missing or fails its checksum."""


class LostCubeError(DamagedCubeError):
    """A cube of ours whose description is gone, so that it can only be overwritten."""


class UnfinishedCubeError(CubeError):
    """The part of a cube that was asked for has not been computed yet."""


class CubeClosedError(CubeError):
    """Another run finished, replaced or removed the cube that this one was writing."""
