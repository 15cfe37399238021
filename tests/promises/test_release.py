"""What a release offered and stored still works. tools/pin_release.py made each folder of pinned/.

v1 is from commit 7c97370, v2 from commit 203d31a, v3 from 1e5f486 and v4 from 3852be5. v5 is
release 0.3.0. None is ever edited.
"""

import json
import pickle
import pickletools
import shutil
from pathlib import Path

import pin_release as pin
import pytest

from pigcore import cython_api, ig
from pigcore._common import stored

RELEASES = sorted((Path(__file__).parent / "pinned").iterdir())


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def read_json(path):
    return json.loads(path.read_text())


def load(path):
    with open(path, "rb") as file:
        return pin.Unpickler(file).load()


def assert_includes(found, pinned, where=""):
    """Later releases may add fields. Instruction sets differ by the solvers' tolerances."""
    if isinstance(pinned, dict):
        for name, value in pinned.items():
            assert_includes(found[name], value, f"{where}/{name}")
    elif isinstance(pinned, list):
        assert len(found) == len(pinned), where
        for item, value in zip(found, pinned, strict=True):
            assert_includes(item, value, where)
    elif isinstance(pinned, float):
        assert found == pytest.approx(pinned, rel=1e-7, abs=0, nan_ok=True), where
    elif not where.endswith("n_iter"):
        assert found == pinned, where


def test_stored_results_and_models_load_and_work(release, isa):
    objects, pinned = load(release / "objects.pickle"), read_json(release / "behaviour.json")
    for name, item in objects.items():
        assert_includes(pin.behaviour(item), pinned[name], name)
        assert repr(item)
        assert_includes(pin.behaviour(pickle.loads(pickle.dumps(item))), pinned[name], name)


def test_every_public_class_of_the_release_is_among_its_pickles(release):
    classes = {
        item for item in load(release / "references.pickle").values() if isinstance(item, type)
    }
    stored = {type(item) for item in load(release / "objects.pickle").values()}
    assert {cls for cls in classes if not hasattr(cls, "_argcheck")} <= stored


def test_stored_references_name_todays_objects(release):
    today = pin.stored_references()
    for name, item in load(release / "references.pickle").items():
        assert item is today[name], name


def test_a_saved_generator_gives_its_next_draws(release, isa):
    found = pin.next_draws((release / "pigcore_rng.bin").read_bytes())
    pinned = read_json(release / "behaviour.json")["pigcore_rng"]
    assert found == pytest.approx(pinned, rel=1e-13, abs=0)


@pytest.mark.parametrize("release", RELEASES[4:], ids=lambda folder: folder.name)
def test_an_unfinished_study_resumes(release, tmp_path):
    """Three of its four blocks are in the store, so it may draw one, and another as a check."""
    store = shutil.copyfile(release / "study.sqlite", tmp_path / "study.sqlite")
    assert_includes(pin.stored_study(store, 2), read_json(release / "behaviour.json")["study"])


def test_seeded_draws_stay_the_same(release, isa):
    assert_includes(pin.seeded_draws(), read_json(release / "draws.json"))


def test_every_call_still_binds(release):
    """Parameters keep their kinds, defaults and positions, and a new one has a default."""
    today = pin.signatures()
    for path, pinned in read_json(release / "signatures.json").items():
        assert path in today
        if pinned is not None:
            positional = [item for item in pinned if "POSITIONAL" in item.split()[0]]
            assert today[path][: len(positional)] == positional, path
            assert set(pinned) <= set(today[path]), path
            assert all("=" in item for item in set(today[path]) - set(pinned)), path


def test_c_and_cython_declarations_stay(release):
    pinned = (release / "declarations.txt").read_text().splitlines()
    assert set(pinned) <= set(pin.declarations())
    functions = {line.split("(")[0].split()[-1] for line in pinned if line.startswith("cdef")}
    assert functions <= set(cython_api.__pyx_capi__)


def test_a_pickle_names_no_private_class_and_holds_its_format():
    for name, item in pin.stored_objects().items():
        texts = [text for _, text, _ in pickletools.genops(pickle.dumps(item)) if type(text) is str]
        assert [text for text in texts if text.startswith("pigcore") and "._" in text] == [], name
        assert not any(text.startswith("formulaic") for text in texts), name
        if isinstance(item, stored.Stored):
            assert item.__getstate__()[0] == stored.FORMAT


def test_the_renamings_of_old_formats_leave_a_new_field_alone():
    found = ig.fit([1, 2, 4])
    vars(found).update(level=1, _root=2)
    copy = pickle.loads(pickle.dumps(found))
    assert (copy.level, copy._root) == (1, 2)


def test_a_later_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(stored, "FORMAT", stored.FORMAT + 1)
        later = pickle.dumps(ig.fit([1, 2, 4]))
    with pytest.raises(ValueError, match="Upgrade pigcore"):
        pickle.loads(later)
