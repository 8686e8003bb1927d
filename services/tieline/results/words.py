"""Texts in English and Chinese."""

Text = str | dict[str, str]

LANGUAGES = ("en", "zh")


def words(en: str, zh: str) -> dict[str, str]:
    return {"en": en, "zh": zh}


def spoken(text: Text, language: str) -> str:
    return text if isinstance(text, str) else text[language]


def joined(*parts: Text, by: str = " ") -> Text:
    return {lang: by.join(spoken(part, lang) for part in parts if part) for lang in LANGUAGES}
