"""A quick way into the commonest kind of DICOM header: explicit VR, little endian (PS3.5 7.1.2).

`pydicom.dcmread` builds every private element and every sequence of undefined length, which is
most of the time that reading a series takes. Here they are only stepped over, and pydicom still
decodes each value, when it is asked for. It reads every other kind of file, and is the oracle.
The `libraries` benchmark compares them.
"""

import struct
from functools import lru_cache
from typing import BinaryIO

from pydicom import DataElement, Dataset, FileMetaDataset, uid
from pydicom.datadict import tag_for_keyword
from pydicom.dataelem import RawDataElement, convert_raw_data_element
from pydicom.tag import BaseTag
from pydicom.valuerep import EXPLICIT_VR_LENGTH_32, STANDARD_VR

_META_AT = 132  # After the preamble and "DICM".
_HEADER_BYTES = 1 << 15  # Enough for most slices.
_MOST_HEADER_BYTES = 1 << 18  # For a second try, as Siemens' private elements are long.
_META_GROUP = 0x0002  # The file's own elements, such as its transfer syntax.
_ITEM_GROUP = 0xFFFE  # Items and the marks of their ends, which have no VR.
_ITEM = 0xE000
_PIXEL_GROUP = 0x7FE0
_UNDEFINED_LENGTH = 0xFFFFFFFF
_VRS = {vr.value.encode(): (vr.value, vr in EXPLICIT_VR_LENGTH_32) for vr in STANDARD_VR}
_START = struct.Struct("<HH2sH").unpack_from
_LENGTH = struct.Struct("<L").unpack_from
# Values that slices mostly share, and whose meaning no other element changes.
_SHARED = {
    tag_for_keyword(keyword)
    for keyword in (
        *("MediaStorageSOPClassUID", "TransferSyntaxUID", "SOPClassUID", "SeriesInstanceUID"),
        *("ImageType", "EchoTime", "AcquisitionNumber", "ImageOrientationPatient", "PixelSpacing"),
        *("Rows", "Columns", "BitsAllocated", "BitsStored", "PixelRepresentation"),
        *("RescaleIntercept", "RescaleSlope"),
    )
}


def read_plain_header(stream: BinaryIO) -> tuple[Dataset, int] | None:
    """The public elements of a slice, and the byte at which its pixel element starts.

    Args:
        stream: An open file with the mark "DICM", at any position.

    Returns:
        None for a file that is encoded otherwise, is damaged, or has several frames.
    """
    for size in (_HEADER_BYTES, _MOST_HEADER_BYTES):
        stream.seek(0)
        data = stream.read(size)
        try:
            return _parse(data)
        except struct.error:  # The header goes on beyond the data.
            continue
        except Exception:  # An unknown VR, or any of the many kinds that pydicom raises.
            break
    return None


def _parse(data: bytes) -> tuple[Dataset, int] | None:
    elements: dict[BaseTag, DataElement | RawDataElement] = {}
    meta: dict[BaseTag, DataElement | RawDataElement] = {}
    at = _META_AT
    while True:
        group, number, letters, length = _START(data, at)
        if group >= _PIXEL_GROUP:
            break
        vr, is_long = _VRS[letters]
        start = at + 8
        if is_long:
            (length,), start = _LENGTH(data, start), start + 4
        if length == _UNDEFINED_LENGTH:
            at = _end_of_sequence(data, start, vr)
            length = at - 8 - start
        else:
            at = start + length
        if not group % 2:
            code, value = group << 16 | number, data[start : start + length]
            element = _convert(code, vr, value) if code in _SHARED else _raw(code, vr, value)
            (meta if group == _META_GROUP else elements)[element.tag] = element
    header = Dataset(elements)
    header.file_meta = FileMetaDataset(meta)
    header.set_original_encoding(False, True, None)
    syntax = header.file_meta.get("TransferSyntaxUID")
    explicit = syntax == uid.ExplicitVRLittleEndian or (syntax and syntax.is_encapsulated)
    return (header, at) if explicit and "NumberOfFrames" not in header else None


def _end_of_sequence(data: bytes, at: int, vr: str) -> int:
    """The byte after the mark that ends a sequence, whose first item starts `at`."""
    if vr != "SQ":
        raise ValueError  # An unknown sequence, whose items are in implicit VR.
    depth = 1
    while depth:
        group, number, letters, length = _START(data, at)
        if group == _ITEM_GROUP:
            (length,), at = _LENGTH(data, at + 4), at + 8
            depth -= number != _ITEM
        elif _VRS[letters][1]:
            (length,), at = _LENGTH(data, at + 8), at + 12
            if length == _UNDEFINED_LENGTH and letters != b"SQ":
                raise ValueError
        else:
            at += 8
        if length == _UNDEFINED_LENGTH:
            depth += 1
        else:
            at += length
    return at


def _raw(code: int, vr: str, value: bytes) -> RawDataElement:
    return RawDataElement(BaseTag(code), vr, len(value), value, 0, False, True)


@lru_cache(maxsize=256)
def _convert(code: int, vr: str, value: bytes) -> DataElement:
    return convert_raw_data_element(_raw(code, vr, value))
