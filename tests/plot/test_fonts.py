import io

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager, get_data_path
from matplotlib.figure import Figure

import tailfast as tf
from tailfast.plot.fonts import families_for, font_notes
from tests.support import pareto

TITLE = "延迟 in Größe.csv"


@pytest.fixture
def system_fonts(monkeypatch):
    """Leave matplotlib only its own fonts, and return the list of the system's to fill."""
    manager, files = font_manager.fontManager, []
    own = [font for font in manager.ttflist if font.fname.startswith(get_data_path())]
    monkeypatch.setattr(manager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: files)
    return files


def font_with(character, name, folder):
    pen = TTGlyphPen(None)
    pen.moveTo((100, 0))
    pen.lineTo((500, 700))
    pen.lineTo((900, 0))
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", "triangle"], pen.glyph())
    font = FontBuilder(1000)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap({ord(character): "triangle"})
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 100)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": name, "styleName": "Regular", "psName": name})
    font.setupOS2()
    font.setupPost()
    font.save(folder / f"{name}.ttf")
    return str(folder / f"{name}.ttf")


def page():
    return tf.hill(pareto(100), 20).plot(title=TITLE, figure=Figure((10, 8)))


def test_fonts_that_matplotlib_has_not_yet_listed_fill_in(system_fonts, tmp_path):
    (tmp_path / "damaged.ttf").write_text("no font")
    system_fonts += [font_with(*pair, tmp_path) for pair in [("延", "A"), ("x", "B"), ("迟", "C")]]
    system_fonts.append(str(tmp_path / "damaged.ttf"))
    figure = page()
    assert figure.texts[0].get_fontfamily() == ["sans-serif", "A", "C"]
    assert font_notes(figure) == ()
    figure.savefig(io.BytesIO(), dpi=20)  # It would warn of a missing glyph.


def test_a_note_names_the_characters_that_no_font_has(system_fonts, tmp_path):
    system_fonts.append(font_with("延", "Partial", tmp_path))
    (note,) = font_notes(page())
    assert note.code == "font"
    assert "characters 迟," in note.message


def test_the_usual_font_is_kept_where_it_will_do():
    assert families_for("Größe, µs, задержка") == ["sans-serif"]
