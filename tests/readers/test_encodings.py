"""Names keep their letters, wherever in a file they stand and however it was saved."""

import codecs
import gzip
import json
import zipfile

import pytest

from peakturn import InputError
from peakturn.readers.inputs import read_base_load, read_graph
from peakturn.scenario.market import MarketSettings
from tests.readers.samples import stamps

PLAIN = {f"home {n}": 1 for n in range(300)}
ACCENTED = {"Müller": 2, "Möller": 3}
HOURS = [str(hour) for hour in stamps("2024-07-12", 24, minutes=60)]
REMARK = "read by the meter itself " * 6


def as_csv(kw):
    rows = (f"{name},{hour},{kw[name]},{REMARK}\n" for name in kw for hour in HOURS)
    return "meter,start,kW,remark\n" + "".join(rows)


def as_json(kw):
    rows = [{"meter": n, "start": h, "kW": kw[n], "remark": REMARK} for n in kw for h in HOURS]
    return json.dumps(rows, ensure_ascii=False)


def saved(folder, raw, container="plain"):
    path = folder / "given"
    if container == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("inner", raw)
    else:
        path.write_bytes(gzip.compress(raw) if container == "gzip" else raw)
    return path


def mean_kw(path):
    load = read_base_load([path], MarketSettings())
    return dict(zip(load.facts["meters"], load.values.mean(axis=(1, 2)).tolist(), strict=True))


@pytest.mark.parametrize("container", ["plain", "zip", "gzip"])
@pytest.mark.parametrize("spell", [as_csv, as_json])
def test_meters_that_differ_in_an_accent_after_a_megabyte_stay_two(tmp_path, spell, container):
    raw = spell(PLAIN | ACCENTED).encode("cp1252")
    assert raw[:1_100_000].isascii()
    assert mean_kw(saved(tmp_path, raw, container)) == PLAIN | ACCENTED


@pytest.mark.parametrize("container", ["plain", "zip", "gzip"])
def test_nodes_that_differ_in_an_accent_after_a_megabyte_stay_two(tmp_path, container):
    text = "source,target,remark\n" + f"Ada,Bo,{REMARK}\n" * 8000 + "Müller,Möller,\n"
    graph = read_graph(saved(tmp_path, text.encode("cp1252"), container))
    assert set(graph) == {"Ada", "Bo", *ACCENTED}


@pytest.mark.parametrize("start", [codecs.BOM_UTF8, "Zählerdaten\n".encode()])
def test_names_stay_apart_where_cp1252_was_added_to_utf_8(tmp_path, start):
    raw = start + as_csv(PLAIN | ACCENTED).encode("cp1252")
    assert mean_kw(saved(tmp_path, raw)) == PLAIN | ACCENTED


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("names", [("é", "è"), ("Ada", "Öberg"), ("Müller", "Möller")])
def test_a_few_letters_are_not_taken_for_another_script(tmp_path, encoding, names):
    edges = "{},{}\n".format(*names)
    graphml = '<graphml><graph><edge source="{}" target="{}"/></graph></graphml>'.format(*names)
    for text in (edges, graphml):
        assert set(read_graph(saved(tmp_path, text.encode(encoding)))) == set(names)


def test_xml_is_read_as_it_was_saved_whatever_it_declares(tmp_path):
    text = '<?xml version="1.0" encoding="cp1252"?>'
    text += '<graphml><graph><node id="Léa"/></graph></graphml>'
    assert set(read_graph(saved(tmp_path, text.encode()))) == {"Léa"}


def test_a_streamed_file_whose_rest_is_in_another_encoding_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("peakturn.readers.tables.sheets._HELD_BYTES", 100_000)
    text = as_csv(PLAIN | ACCENTED)
    assert mean_kw(saved(tmp_path, text.encode(), "zip")) == PLAIN | ACCENTED
    with pytest.raises(InputError, match=r"given: cannot be read .*utf-8"):
        mean_kw(saved(tmp_path, text.encode("cp1252")))


@pytest.mark.parametrize("stray", [b"\0", b"\0 "])
def test_a_table_with_a_stray_zero_byte_is_refused(tmp_path, stray):
    raw = as_csv(ACCENTED).encode("cp1252").replace(b"start", b"start" + stray)
    with pytest.raises(InputError, match=r"not a text|not recognised"):
        mean_kw(saved(tmp_path, raw))
