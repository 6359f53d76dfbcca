"""Each binary format and Matrix Market, written by its own library and read back."""

import gzip
import io
import os
import pickle
import re
import struct
import sys
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from scipy import sparse

from fastpursuit.cli._files import memory
from fastpursuit.cli._files.problem import read_problem
from fastpursuit.cli._files.text import TextReader

# SciPy announces each change of its readers by a warning.
pytestmark = pytest.mark.filterwarnings("error")

REAL = np.array([[1.5, 0, -2, 0], [0, 3, 0, 0], [4, 0, 0.25, 7]])
Y = np.array([1.0, -2.5, 3.0])
BANNER = "%%MatrixMarket matrix"


def save_hdf5_mat(path, variables):
    """Lay variables out as MATLAB's save -v7.3 does: transposed, after a 512-byte header."""

    def stored(array):
        is_complex = np.iscomplexobj(array)
        return (
            np.rec.fromarrays([array.real, array.imag], names="real,imag") if is_complex else array
        )

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if sparse.issparse(value):
                node = file.create_group(name)
                node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
                node["data"] = stored(value.data)
                node["ir"], node["jc"] = value.indices.astype("u8"), value.indptr.astype("u8")
            elif isinstance(value, tuple):  # only a shape, with no data behind it
                node = file.create_dataset(name, value[::-1], float, chunks=(1, 1))
            else:
                node = file.create_dataset(name, data=stored(np.atleast_2d(value).T))
            node.attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


SAVERS = {
    "dense.npy": np.save,
    "fortran.npy": lambda path, A: np.save(path, np.asfortranarray(A, A.dtype.newbyteorder())),
    "dense.npz": lambda path, A: np.savez_compressed(path, Phi=A),
    "csr.npz": lambda path, A: sparse.save_npz(path, sparse.csr_array(A)),
    "coo.npz": lambda path, A: sparse.save_npz(path, sparse.coo_matrix(A)),
    "v4.mat": lambda path, A: scipy.io.savemat(path, {"A": A}, format="4"),
    "v7.mat": lambda path, A: scipy.io.savemat(path, {"A": A, "s": "text"}, do_compression=True),
    "sparse.mat": lambda path, A: scipy.io.savemat(path, {"A": sparse.csc_matrix(A)}),
    "v73.mat": lambda path, A: save_hdf5_mat(path, {"A": A}),
    "sparse73.mat": lambda path, A: save_hdf5_mat(path, {"A": sparse.csc_array(A)}),
    "ascii.mat": np.savetxt,
    "text.gz": np.savetxt,
    "dense.mtx": scipy.io.mmwrite,
    "sparse.mtx": lambda path, A: scipy.io.mmwrite(path, sparse.coo_array(A)),
}


@pytest.fixture(autouse=True)
def _in_a_folder_with_y(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("y.npy", Y)


def read(a_file, y_file="y.npy", a_name=None, y_name=None):
    paths = [name and Path(name) for name in (a_file, y_file)]
    A, y = (part.array for part in read_problem(*paths, a_name, y_name, TextReader()))
    return A.toarray() if sparse.issparse(A) else A, y


def write(name, content):
    with open(name, "wb") as file:
        file.write(content if isinstance(content, bytes) else content.encode())
    return name


@pytest.mark.parametrize("A", [REAL, REAL * (1 - 2j)], ids=["real", "complex"])
@pytest.mark.parametrize("name", SAVERS)
def test_each_format_gives_the_matrix(name, A):
    SAVERS[name](name, A)
    np.testing.assert_array_equal(read(name)[0], A)


@pytest.mark.parametrize("name", [name for name in SAVERS if name != "ascii.mat"])
def test_a_file_cut_short_is_named(name):
    SAVERS[name](name, REAL)
    os.truncate(name, os.path.getsize(name) * 2 // 3)
    with pytest.raises(ValueError, match=f"^{name}"):
        read(name)


@pytest.mark.parametrize("y", [Y, Y[None], Y[:, None], sparse.csc_array(Y[:, None])])
@pytest.mark.parametrize("save", [scipy.io.savemat, save_hdf5_mat])
def test_one_file_holds_both_and_y_may_lie_either_way(save, y):
    save("both.mat", {"A": REAL, "y": y, "x": np.ones(4)})
    A, found = read("both.mat", None)
    np.testing.assert_array_equal(A, REAL)
    np.testing.assert_array_equal(found, Y, strict=True)


def test_a_matlab_string_beside_the_arrays_does_no_harm():
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    opaque_class = element(6, struct.pack("<II", 17, 0))
    names = b"".join(element(1, name) for name in (b"note", b"MCOS", b"string"))
    scipy.io.savemat(file := io.BytesIO(), {"A": REAL, "y": Y})
    header, arrays = file.getvalue()[:128], file.getvalue()[128:]
    write("both.mat", header + element(14, opaque_class + names) + arrays)
    np.testing.assert_array_equal(read("both.mat", None)[0], REAL)


MAT_TYPES = {"i1": 1, "u1": 2, "i2": 3, "i4": 5, "u4": 6, "f4": 7, "f8": 9, "i8": 12}
MAT_CLASSES = {"double": 6, "single": 7, "int32": 12}


def packed_mat(kind, parts, order="<", compress=False):
    """Lay out A, of a MATLAB class, with each part stored in its own type, after another array."""

    def element(code, data):
        if len(data) <= 4:
            return struct.pack(f"{order}I", len(data) << 16 | code) + data.ljust(4, b"\0")
        return struct.pack(f"{order}II", code, len(data)) + data + bytes(-len(data) % 8)

    def variable(name, parts):
        flags = struct.pack(f"{order}II", MAT_CLASSES[kind] | 0x800 * (len(parts) - 1), 0)
        body = element(6, flags) + element(5, struct.pack(f"{order}ii", *parts[0].shape))
        body += element(1, name)
        for part in parts:
            code = part.dtype.str[1:]
            body += element(MAT_TYPES[code], part.astype(order + code).tobytes("F"))
        data = element(14, body)
        if compress:
            data = zlib.compress(data)
            return struct.pack(f"{order}II", 15, len(data)) + data
        return data

    header = b"MATLAB 5.0 MAT-file".ljust(124) + struct.pack(f"{order}HH", 0x100, 0x4D49)
    return write("A.mat", header + variable(b"before", [REAL]) + variable(b"A", parts))


@pytest.mark.parametrize(("order", "compress"), [("<", False), ("<", True), (">", True)])
@pytest.mark.parametrize("imaginary_type", [None, "u1", "i4", "f8"])
@pytest.mark.parametrize("real_type", MAT_TYPES)
def test_a_double_is_exact_however_it_is_packed(real_type, imaginary_type, order, compress):
    def part(code):
        if code[0] == "f":
            return (REAL / 3).astype(code)
        return (min(np.iinfo(code).max, 2**40) - np.arange(12).reshape(3, 4)).astype(code)

    parts = [part(code) for code in (real_type, imaginary_type) if code]
    expected = sum(unit * p.astype(float) for unit, p in zip((1, 1j), parts, strict=False))
    A = read(packed_mat("double", parts, order, compress))[0]
    np.testing.assert_array_equal(A, expected, strict=True)


@pytest.mark.parametrize(
    ("kind", "stored", "value", "dtype"),
    [("single", "u1", 200, "c8"), ("single", "f4", 0.5, "c8"), ("int32", "i4", 2**30 + 1, "c16")],
)
def test_other_complex_classes_keep_their_precision(kind, stored, value, dtype):
    A = read(packed_mat(kind, [np.full((3, 1), value, stored)] * 2))[0]
    np.testing.assert_array_equal(A, np.full((3, 1), value * (1 + 1j), dtype), strict=True)


def test_version_4_keeps_single_precision():
    A = (REAL * (1 + 2j)).astype(np.complex64)
    scipy.io.savemat("A.mat", {"A": A}, format="4")
    np.testing.assert_array_equal(read("A.mat")[0], A, strict=True)


def test_headers_written_by_python_2():
    def saved(array):
        np.save(file := io.BytesIO(), array)
        shape = repr(array.shape).encode()
        longs = re.sub(rb"(\d+)", rb"\1L", shape)
        return file.getvalue().replace(shape + b", }" + b" " * array.ndim, longs + b", }")

    assert b"(3L, 4L)" in saved(REAL)
    csr = sparse.csr_array(REAL)
    parts = {name: getattr(csr, name) for name in ("data", "indices", "indptr", "shape")}
    for name, arrays in [("dense.npz", {"A": REAL}), ("csr.npz", parts | {"format": b"csr"})]:
        with zipfile.ZipFile(name, "w") as archive:
            for member, array in arrays.items():
                archive.writestr(f"{member}.npy", saved(np.array(array)))
    for name in (write("A.npy", saved(REAL)), "dense.npz", "csr.npz"):
        np.testing.assert_array_equal(read(name)[0], REAL)


def test_variables_are_found_by_their_usual_names_or_by_flags():
    np.savez("two.npz", Phi=REAL, B=np.c_[Y, Y])
    assert read("two.npz", None)[1].shape == (3, 2)
    np.savez("three.npz", Phi=REAL, Psi=2 * REAL, data=Y)
    np.testing.assert_array_equal(read("three.npz", None, "Psi", "data")[0], 2 * REAL)
    for arguments, message in [
        (("three.npz", None), "--y-var, from: Phi, Psi, data"),
        (("three.npz",), "--a-var, from: Phi, Psi, data"),
        (("two.npz", "y.npy", "Psi"), "no variable 'Psi'"),
        (("two.npz", "y.npy", "Phi", "b"), "y.npy: .* leave out --y-var"),
        (("y.npy", None), "second file"),
        (("y.npy",), r"shape \(3,\), so it cannot serve as A"),
        (("absent.npy",), "absent.npy: No such file"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(*arguments)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"A": REAL, "y": np.ones(4)}, "A may be transposed"),
        ({"A": REAL, "y": np.ones((2, 3))}, "each signal in a column"),
        ({"A": REAL, "y": [[1], [np.nan], [3]]}, r"y\[1, 0\] is nan"),
        ({"A": sparse.csc_matrix([[0, np.inf]]), "y": 1}, r"A\[0, 1\] is inf"),
        ({"A": {"field": REAL}, "y": Y}, "A is a MATLAB struct"),
        ({"A": REAL, "y": "abc"}, "y is a MATLAB char"),
    ],
)
def test_unusable_arrays_are_explained(variables, message):
    scipy.io.savemat("both.mat", variables)
    with pytest.raises(ValueError, match=message):
        read("both.mat", None)


class MakesAFolder:
    def __reduce__(self):
        return os.mkdir, ("unpickled",)


def test_nothing_is_unpickled():
    objects = np.array([[MakesAFolder()]])
    np.save("objects.npy", objects)
    np.savez("objects.npz", A=objects)
    np.savez("sparse.npz", format="coo", shape=(3, 4), data=objects, row=[0], col=[0])
    for name in ("objects.npy", "objects.npz", "sparse.npz", write("p.npy", pickle.dumps(objects))):
        with pytest.raises(ValueError, match=f"{name}: .*pickle"):
            read(name)
    np.savez("beside.npz", A=REAL, notes=objects)
    np.testing.assert_array_equal(read("beside.npz")[0], REAL)
    assert not os.path.exists("unpickled")


def test_a_declared_size_beyond_memory_is_refused_before_reading():
    huge, header = (10**7, 10**8), io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": huge}
    )
    with zipfile.ZipFile("dense.npz", "w") as archive:
        archive.writestr("A.npy", header.getvalue())
    np.savez("sparse.npz", format="coo", shape=(3, 10**13), data=[1.0], row=[0], col=[0])
    save_hdf5_mat("v73.mat", {"A": huge})
    for name in (
        write("dense.npy", header.getvalue()),
        "dense.npz",
        "sparse.npz",
        "v73.mat",
        write("dense.mtx", f"{BANNER} array real general\n{huge[0]} {huge[1]}\n1\n"),
        write("sparse.mtx", f"{BANNER} coordinate real general\n3 4 {10**14}\n1 1 1\n"),
    ):
        with pytest.raises(ValueError, match=f"{name}: it declares .* GiB of memory"):
            read(name)


def test_the_limit_of_a_container_counts(monkeypatch):
    scipy.io.savemat("A.mat", {"A": REAL.astype(np.int8)})
    monkeypatch.setattr(memory, "_CONTAINER_LIMITS", [write("limit", f"{8 * REAL.size - 1}\n")])
    with pytest.raises(ValueError, match="GiB of memory"):
        read("A.mat")


def test_version_7_3_without_its_extra_gives_the_install_line(monkeypatch):
    save_hdf5_mat("A.mat", {"A": REAL})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match=r'A.mat: .*pip install "\.\[mat\]"'):
        read("A.mat")


@pytest.mark.parametrize(
    ("text", "first_row"),
    [
        ("coordinate real symmetric\n% note\n\n3 3 2\n1 1 +1.5D+1\n\n3 1 -2", [15, 0, -2]),
        ("coordinate integer general\n3 3 1\n1 2 2.5", [0, 2.5, 0]),
        ("coordinate pattern general\n3 3 1\n1\t3", [0, 0, 1]),
        ("coordinate complex hermitian\n3 3 1\n2 1 1 2", [0, 1 - 2j, 0]),
        ("array real skew-symmetric\n3 3\n1\n2\n3", [0, -1, -2]),
    ],
)
def test_matrix_market_in_any_encoding(text, first_row):
    data = f"{BANNER} {text}".replace("\n", "\r\n").encode("utf-16")
    assert read(write("A.mtx.gz", gzip.compress(data)))[0][0].tolist() == first_row


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("coordinate real general\n3 3 1\n1 1 1,5", "line 3: '1 1 1,5'"),
        ("coordinate real general\n3 3 1\n1 1 1 5", "line 3: '1 1 1 5'"),
        ("coordinate real general\n3 3 1\n0 1 1", r"line 3: \(0, 1\)"),
        ("coordinate real general\n3 3 2\n1 1 1", "line 2: it declares 2 entries, but 1"),
        ("coordinate real symmetric\n3 3 2\n2 1 1\n1 2 1", "line 4: .* both given"),
        ("array real symmetric\n3 3\n1\n2", "line 2: it declares 6"),
        ("sparse real general\n3 3 0", "line 1: the first line"),
    ],
)
def test_faults_in_matrix_market_are_located(text, message):
    with pytest.raises(ValueError, match=f"A.mtx, {message}"):
        read(write("A.mtx", f"{BANNER} {text}\n"))
