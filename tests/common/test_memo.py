import pickle
import weakref

import numpy as np
import xarray as xr

from lspca.common.memo import remembered


def token(data, state=0):
    return remembered(data.variables["a"], "token", state, lambda: np.zeros(1))


def test_a_result_is_shared_by_shallow_copies_alone():
    data = xr.Dataset({"a": ("i", np.arange(4.0))})
    first = token(data)
    assert token(data.assign_attrs(notes="new")) is first
    for other in (data.isel(i=slice(2)), data.copy(deep=True), pickle.loads(pickle.dumps(data))):
        assert token(other) is not first
    assert token(data) is first
    assert token(data, state=1) is not first


def test_a_result_is_freed_with_its_data_and_reaches_no_file(tmp_path):
    data = xr.Dataset({"a": ("i", np.arange(4.0))})
    result = weakref.ref(token(data))
    data.to_netcdf(tmp_path / "a.nc")
    assert xr.load_dataset(tmp_path / "a.nc").identical(data)
    del data
    assert result() is None
