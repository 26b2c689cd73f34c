"""kbdaq. The public Python API is `open_recording`, `Recording` and `InputError`; see docs/python.md."""

from typing import TYPE_CHECKING, Any

from daq.errors import InputError

if TYPE_CHECKING:
    from daq.recording.arrays import Recording, open_recording

__version__ = "0.1.0"
__all__ = ["InputError", "Recording", "open_recording"]


def __getattr__(name: str) -> Any:
    # NumPy loads on first use, so that `kbdaq --help` answers at once.
    if name in __all__:
        from daq.recording import arrays

        return getattr(arrays, name)
    raise AttributeError(name)
