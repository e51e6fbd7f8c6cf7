import pytest

from mcengine._hardware import processor


@pytest.mark.parametrize(
    ("text", "small"), [("32K\n", True), ("48K\n", False), ("", False), (None, False)]
)
def test_the_l1_cache_is_small_only_where_the_system_says_so(tmp_path, monkeypatch, text, small):
    monkeypatch.setattr(processor, "_L1_SIZE", tmp_path / "size")
    if text is not None:
        (tmp_path / "size").write_text(text)
    assert processor.has_small_l1_cache() is small
