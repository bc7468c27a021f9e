"""from_image on pictures as drawing programs and cameras save them."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from svmlit.datasets import from_image

WHITE = np.ones((32, 64), bool)
WHITE[:16, :16] = False  # the upper left corner is black


def test_the_points_lie_where_the_picture_is_seen():
    X, y = from_image(WHITE, 2000, random_state=0)
    assert_array_equal(y == 1, (X[:, 0] < 0.25) & (X[:, 1] >= 0.25))
    assert X.min() >= 0 and X.max(axis=0) == pytest.approx([1, 0.5], abs=0.01)


def variants():
    picture, turned = Image.fromarray(WHITE), Image.Exif()
    turned[0x0112] = 6
    for mode, suffix in [("1", "bmp"), ("L", "jpg"), ("P", "gif"), ("RGB", "png"), ("CMYK", "tif"), ("F", "tif")]:
        yield pytest.param(picture.convert(mode), suffix, {}, id=mode)
    yield pytest.param(Image.fromarray(np.where(WHITE, 60000, 900).astype(np.uint16)), "png", {}, id="16 bits")
    ink = np.zeros((*WHITE.shape, 4), np.uint8)
    ink[..., 3] = 255 * ~WHITE
    yield pytest.param(Image.fromarray(ink), "png", {}, id="transparent")
    yield pytest.param(picture.convert("L").rotate(90, expand=True), "jpg", {"exif": turned}, id="turned")


@pytest.mark.parametrize(("image", "suffix", "options"), list(variants()))
def test_a_file_gives_what_the_array_gives(tmp_path, image, suffix, options):
    image.save(tmp_path / f"picture.{suffix}", **options)
    for ours, expected in zip(
        from_image(tmp_path / f"picture.{suffix}", random_state=0), from_image(WHITE, random_state=0), strict=True
    ):
        assert_array_equal(ours, expected)


def test_bad_input(tmp_path):
    Image.fromarray(np.random.default_rng(0).random((99, 99)) > 0.5).save(tmp_path / "whole.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "whole.png").read_bytes()[:500])
    (tmp_path / "text.png").write_text("no picture")
    for arguments, cause in [
        ((tmp_path / "cut.png",), "cut.png cannot be read"),
        ((tmp_path / "text.png",), "text.png cannot be read"),
        ((np.ones((4, 4)),), "one colour"),
        ((np.ones((4, 4, 3)),), "two dimensions"),
        (([[0, np.nan]],), "NaN"),
        ((WHITE, 0), "n_samples"),
    ]:
        with pytest.raises(ValueError, match=cause):
            from_image(*arguments)
    with pytest.raises(FileNotFoundError):
        from_image(tmp_path / "absent.png")
