"""Moving data between the MRML scene and the worker."""
