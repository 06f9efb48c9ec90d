import h5py
import numpy as np
import pytest
import xarray as xr

from lspca.common.analysis import Analysis
from lspca.common.errors import InputError
from lspca.model.workflow import analyse
from lspca.recordings.hdf5 import has_broken_heap
from lspca.results.netcdf import (
    TEXT_CHANGED,
    load,
    load_analysis,
    save,
    saved_kind,
)
from tests.summaries.by_hand import ALPHA, make_fit


@pytest.fixture
def saved(tmp_path):
    save(make_fit([ALPHA]), tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_any_attribute_and_name_comes_back_with_its_type(tmp_path):
    attrs = {
        "sfreq": None,
        "notes": "",
        "source": "null",
        "notices": ["only one"],
        "settings": {"fit": {"d": 1, "s": None, "theta": 0.1 + 0.2}},
        "seed": 2**70,
        "odd": "a\0b\udc80",
        "flag": False,
        "lines": "ŝ\r\n<b>",
    }
    fit = make_fit([ALPHA], channels=["=1/ü", "NaN", "O1", "O2"], **attrs)
    save(fit, tmp_path / "fit.nc")
    loaded = load(tmp_path / "fit.nc")
    xr.testing.assert_identical(loaded, fit)
    assert {k: type(v) for k, v in loaded.attrs.items()} == {
        k: type(v) for k, v in fit.attrs.items()
    }


def test_a_loaded_fit_can_be_cut_and_saved_over_its_file(saved):
    part = load(saved).isel(frequency=slice(0, 50))
    save(part, saved)
    xr.testing.assert_identical(load(saved), part)


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_xarray_alone_reads_every_part(analysis, tmp_path, engine):
    save(analysis, tmp_path / "all.nc")
    for group, part in {"/": analysis.fit, "classical": analysis.classical}.items():
        plain = xr.load_dataset(tmp_path / "all.nc", group=group, engine=engine)
        plain["loadings"] = plain["loadings_real"] + 1j * plain["loadings_imag"]
        xr.testing.assert_equal(plain[list(part)], part)
        assert plain.attrs["d"] == part.attrs["d"]
        assert plain.attrs.get("lspca_format_version") == (3 if group == "/" else None)


def test_further_variables_come_back_whatever_they_hold(tmp_path):
    fit = make_fit([ALPHA]).assign(
        gaps=("channel", [np.nan, np.inf, 1, 2]),
        single=("channel", np.array([complex(1, np.nan), 1j, 0, 2], np.complex64), {"of": [1]}),
        words=("channel", ["rhythm", "", "eyes", "ü"]),
        none=(("peak", "channel"), np.zeros((0, 4))),
        no_flags=("peak", np.zeros(0, bool)),
        no_words=("peak", np.zeros(0, str)),
        no_pairs=("peak", np.zeros(0, complex)),
        count=3,
    )
    save(fit, tmp_path / "fit.nc")
    loaded = load(tmp_path / "fit.nc")
    xr.testing.assert_identical(loaded, fit)
    assert loaded["single"].values[0].real == 1
    assert all(loaded[name].dtype == fit[name].dtype for name in ("single", "no_flags", "no_pairs"))
    assert TEXT_CHANGED not in loaded.attrs["notices"]
    assert xr.load_dataset(tmp_path / "fit.nc", engine="netcdf4")["none"].shape == (0, 4)


def test_an_aperiodic_analysis_comes_back_whole_and_not_without_its_peaks_kinds(edf, saved):
    analysis = analyse(edf, {"fit": {"s": 4, "background": "aperiodic"}})
    assert analysis.fit["peaks"].isnull().any()
    save(analysis, saved)
    xr.testing.assert_identical(load(saved), analysis.fit)
    xr.testing.assert_identical(load_analysis(saved).classical, analysis.classical)
    with pytest.raises(InputError, match="peak_kind is missing"):
        save(analysis.fit.drop_vars("peak_kind"), saved)


def test_the_order_of_the_axes_does_not_matter(saved):
    turned = make_fit([ALPHA], d=2).transpose("component", "channel", "rank", "frequency")
    save(turned, saved)
    xr.testing.assert_identical(load(saved), turned)


def test_parts_that_were_not_saved_are_none(saved):
    analysis = load_analysis(saved)
    assert (analysis.classical, analysis.tuning, analysis.stability) == (None, None, None)


def test_a_newer_format_is_refused(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["lspca_format_version"] = 4
    assert saved_kind(saved) == "fit"
    with pytest.raises(InputError, match=r"fit.nc was saved by a newer LSPCA.*version 4.*Upgrade"):
        load(saved)


def test_foreign_and_missing_files_are_refused(tmp_path):
    xr.Dataset({"x": ("time", [1.0])}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    (tmp_path / "text.nc").write_text("a,b")
    (tmp_path / "empty.nc").touch()
    for file in tmp_path.iterdir():
        assert saved_kind(file) is None
        with pytest.raises(InputError, match=f"{file.name} is not an analysis saved by LSPCA"):
            load(file)
    with pytest.raises(InputError, match="no file named absent"):
        load(tmp_path / "absent.nc")


@pytest.mark.parametrize("kept", [0.01, 0.5, 0.99])
def test_a_file_cut_short_is_refused(saved, kept):
    saved.write_bytes(saved.read_bytes()[: int(kept * saved.stat().st_size)])
    with pytest.raises(InputError, match=r"fit\.nc is damaged"):
        load(saved)


def test_zeroed_text_is_refused_before_hdf5_can_hang_on_it(saved):
    assert not has_broken_heap(saved)
    content = bytearray(saved.read_bytes())
    at = content.find(b"GCOL") + 100
    content[at : at + 512] = bytes(512)
    saved.write_bytes(content)
    assert has_broken_heap(saved)
    with pytest.raises(InputError, match="its text cannot be read"):
        load(saved)


def test_one_changed_bit_in_the_loadings_is_noticed(saved):
    with h5py.File(saved) as file:
        chunk = file["loadings_imag"].id.get_chunk_info(0)
    content = bytearray(saved.read_bytes())
    content[chunk.byte_offset + chunk.size // 2] ^= 1
    saved.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        load(saved)


@pytest.mark.parametrize(("text", "changed"), [(b"Fp1", b"Fp2"), (b"eyes closed", b"eyes closer")])
def test_changed_text_is_noticed(tmp_path, text, changed):
    path = tmp_path / "fit.nc"
    save(make_fit().assign_attrs(notes="eyes closed"), path)
    assert TEXT_CHANGED not in load(path).attrs["notices"]
    path.write_bytes(path.read_bytes().replace(text + b"\0", changed + b"\0"))
    assert TEXT_CHANGED in load(path).attrs["notices"]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("d", 3),
        ("theta", "<b>"),
        ("frequency_step", 0.0),
        ("frequency_units", "<b>"),
        ("notices", "[1]"),
        ("settings", '{"fit": 1}'),
        ("settings", "{"),
        ("notes", 7),
        ("lspca_format_version", "one"),
    ],
)
def test_impossible_attributes_are_refused(saved, name, value):
    with h5py.File(saved, "r+") as file:
        file.attrs[name] = value
    with pytest.raises(InputError, match="damaged"):
        load(saved)


def test_impossible_values_are_refused(saved):
    with h5py.File(saved, "r+") as file:
        file["eigenvalues"][3] = np.nan
    with pytest.raises(InputError, match="eigenvalues holds values that are not finite"):
        load(saved)


def test_half_of_a_complex_variable_is_refused(saved):
    with h5py.File(saved, "r+") as file:
        del file["loadings_imag"]
    with pytest.raises(InputError, match="damaged"):
        load(saved)


def add_link(file, other):
    file["classical"] = h5py.ExternalLink(other, "/")


def add_external_storage(file, other):
    file.create_dataset("extra", (8,), "u1", external=[(other, 0, 8)])


def add_virtual_data(file, other):
    layout = h5py.VirtualLayout((256,), "f8")
    layout[:] = h5py.VirtualSource(other, "frequency", (256,))
    file.create_virtual_dataset("extra", layout)


@pytest.mark.parametrize("point", [add_link, add_external_storage, add_virtual_data])
def test_other_files_are_never_followed(saved, tmp_path, point):
    save(make_fit(), tmp_path / "other.nc")
    with h5py.File(saved, "r+") as file:
        point(file, str(tmp_path / "other.nc"))
    with pytest.raises(InputError, match="never read"):
        load(saved)


def test_a_link_inside_the_file_is_not_followed(saved):
    with h5py.File(saved, "r+") as file:
        file["extra"] = h5py.SoftLink("/eigenvalues")
    with pytest.raises(InputError, match="never followed"):
        load(saved)


def test_a_small_file_that_unpacks_to_a_huge_one_is_refused(saved):
    with h5py.File(saved, "r+") as file:
        file.create_dataset("extra", (10**6, 10**6), "f8", chunks=(100, 100))
    with pytest.raises(InputError, match="LSPCA_MAX_UPLOAD_BYTES"):
        load(saved)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (np.zeros(3), "Expected a fit"),
        (make_fit().drop_vars("scree"), "scree is missing"),
        (make_fit().assign(loadings_real=1), "loadings_real is needed"),
        (make_fit(prepared={"dropped": [{"name": "Cz"}]}), "prepared has an impossible"),
        (make_fit(extra=object()), "cannot be saved"),
        (Analysis(make_fit(), make_fit(top=32)), "not those of the fit"),
    ],
)
def test_what_could_not_be_loaded_is_not_saved(saved, result, message):
    before = saved.read_bytes()
    with pytest.raises(InputError, match=message):
        save(result, saved)
    assert saved.read_bytes() == before


def test_an_analysis_that_xarray_rewrote_as_a_tree_loads_whole(analysis, tmp_path):
    save(analysis, tmp_path / "a.nc")
    tree = xr.load_datatree(tmp_path / "a.nc", engine="h5netcdf")
    tree.to_netcdf(tmp_path / "b.nc", engine="h5netcdf")
    again = load_analysis(tmp_path / "b.nc")
    assert again.fit.identical(analysis.fit)
    assert again.classical.identical(analysis.classical)


def test_other_tools_find_a_name_and_a_unit_on_each_variable(analysis, tmp_path):
    save(analysis, tmp_path / "a.nc")
    plain = xr.load_dataset(tmp_path / "a.nc", engine="h5netcdf")
    assert all("long_name" in each.attrs for each in plain.variables.values())
    units = [plain[name].attrs["units"] for name in ("frequency", "eigenvalues", "loadings_real")]
    assert units == ["Hz", "µV²/Hz", "1"]
