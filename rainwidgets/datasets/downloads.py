"""Publishers' files: found in a folder or downloaded once, and always checked."""

import hashlib
import os
from pathlib import Path

from ..analysis.messages import RainError, require
from ..analysis.resources import is_offline

HOST = "https://raw.githubusercontent.com"
# By name: the GitHub repository and commit, the folder there, and the sha256.
FILES = {
    "openmrg_rad_8d.nc": (
        "OpenSenseAction/opensense_example_data/e7bcf2c7507661019610f174b233619b03ef5071",
        "OpenMRG",
        "b0715622d407f379dc58970d831390ec6ecbe5bc3eab32f8d48ad2305d508a6b",
    ),
    "openmrg_municp_gauge_8d.nc": (
        "OpenSenseAction/opensense_example_data/e7bcf2c7507661019610f174b233619b03ef5071",
        "OpenMRG",
        "3b67b0a87582067d2d9ae08121e06e4d775f8fe89dbca96521ba0ada43782ec1",
    ),
    "openmrg_smhi_gauge_8d.nc": (
        "OpenSenseAction/opensense_example_data/e7bcf2c7507661019610f174b233619b03ef5071",
        "OpenMRG",
        "137c26367662870df60c5d4e8432d208b095d00d7b0687af1da9c3458a303d8e",
    ),
    "openrainer_AWS.nc": (
        "OpenSenseAction/mergeplg/dd380b1ed9b5b6bd38fdb3dfdfcca1659ceb8128",
        "docs/notebooks/data",
        "e8e132a907949c05accccb921e6bc356c52f0b10c75688682cf6c905bcbdee97",
    ),
    "openrainer_RAD.nc": (
        "OpenSenseAction/mergeplg/dd380b1ed9b5b6bd38fdb3dfdfcca1659ceb8128",
        "docs/notebooks/data",
        "ac5d52a6ba0bb4637cddbc52359afe0b39c3219a278138bfe741deb8cf673b7a",
    ),
    "example_areal_reference_data.nc": (
        "pycomlink/pycomlink/b6a64b3d6388bd5bf092cab8531349cf635a5c97",
        "pycomlink/io/example_data",
        "c72fb031bc46bcc2fa061ca2b14ae9d3a809d834c4df7b4612ea413175dc575e",
    ),
    "boulder_prcp.rds": (
        "thengl/GeoMLA/98535eb3b10360ba75305885dd464dd1cdbfcfa7",
        "RF_vs_kriging/data/st_prec",
        "82e990ca88de9ae06d59c437496986ba5939d1649fbc4755b41ace3f5d098447",
    ),
    "COmonthlyMet.rda": (
        "cran/fields/602651dedbd003915c017f87876a523d775892e3",
        "data",
        "241c9c6b112394fe13ef4cf4a407f5735f58a0c4b430c675b214fdc43fa260c5",
    ),
    "sic97.rda": (
        "cran/gstat/e65dbf2a8927dc5658c64bb26078579d9712eda3",
        "data",
        "1509d754cc9acf73a721aa6615324691d3f0203485baeac30d65ee2b4e9b2c20",
    ),
    "trentino.rda": (
        "cran/RMAWGEN/96343288a6a5507bd993d3329c080f00d6785761",
        "data",
        "768bbcd3025e4ef99b043b5fcff2d8db870aae5dc3c9523a85524040f7fbe125",
    ),
}


def address(name: str) -> str:
    """The pinned address of a file."""
    return "/".join([HOST, *FILES[name][:2], name])


def fetch(name: str) -> Path:
    """The file in ``RAINWIDGETS_DATA_DIR`` or in the cache, downloaded if it is in neither."""
    checksum, folder = FILES[name][2], os.environ.get("RAINWIDGETS_DATA_DIR")
    if folder and (path := Path(folder).expanduser() / name).is_file():
        if _sha256(path) != checksum:
            raise RainError(
                f"{path} is damaged or is another version.", f"Replace it with {address(name)}"
            )
        return path
    pooch = require("pooch", "data", "Downloading open data")
    path = Path(pooch.os_cache("rainwidgets")) / name
    if path.is_file() and _sha256(path) == checksum:
        return path
    remedy = f"Download {address(name)} into a folder, and set RAINWIDGETS_DATA_DIR to that folder."
    if is_offline():
        raise RainError(f"{name} is not on this machine, and RAINWIDGETS_OFFLINE is set.", remedy)
    try:
        return Path(pooch.retrieve(address(name), f"sha256:{checksum}", name, path.parent))
    except (OSError, ValueError) as error:
        cause = "it came incomplete or changed" if "hash" in str(error) else type(error).__name__
        raise RainError(
            f"{name} could not be downloaded ({cause}).", f"Try again. Or: {remedy}"
        ) from error


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
