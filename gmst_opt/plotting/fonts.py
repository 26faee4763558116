"""Installed fonts for the scripts that matplotlib's own lacks."""

import logging

from matplotlib import font_manager, ft2font, rcParams


def fonts_for(text: str) -> list[str]:
    """Families, of which the first that has a character draws it."""
    families = list(rcParams["font.family"])
    usual = font_manager.findfont(font_manager.FontProperties(family=families))
    if not (missing := _lacking(usual, {each for each in text if each.isprintable()})):
        return families
    # Matplotlib's own list may be older than the fonts. Plain sans-serif ones come first.
    paths = sorted(font_manager.findSystemFonts())
    for path in sorted(paths, key=lambda path: ("Bold" in path, "Sans" not in path)):
        try:
            if (left := _lacking(path, missing)) != missing:
                font_manager.fontManager.addfont(path)
                families.append(ft2font.FT2Font(path).family_name)
                missing = left
        except (RuntimeError, OSError, NotImplementedError):  # a bitmap or damaged font
            continue
        if not missing:
            return families
    message = "no installed font has %r; install one, or draw an .html page"
    logging.getLogger(__name__).warning(message, "".join(sorted(missing)[:5]))
    return families


def _lacking(path: str, characters: set[str]) -> set[str]:
    font = ft2font.FT2Font(path)
    return {each for each in characters if not font.get_char_index(ord(each))}
