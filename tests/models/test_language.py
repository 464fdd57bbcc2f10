import pytest

from app.features.texts.choice import is_english
from tests.models.tiny import TEXTS, text_model
from tests.readers.tables import to_csv

ENGLISH = [f"Please tell me why payment {number} has not arrived yet" for number in range(40)]
GERMAN = [f"Warum ist meine Überweisung Nummer {number} noch nicht angekommen?" for number in range(10)]
NAMES = [
    f"{first} {last}"
    for first in ("John", "Maria", "Wei", "Ahmed", "Olga", "José", "Priya")
    for last in ("Smith", "Garcia", "Zhang", "Khan", "Dupont", "Müller", "Patel")
]


@pytest.mark.parametrize(
    "texts",
    [
        [
            "@user omg so mad rn 😡😡 #fail",
            "lol u gotta see this https://example.org/größe",
            "smh... cant even",
        ],
        ["𝐁𝐢𝐠 𝐬𝐚𝐥𝐞 𝐭𝐨𝐝𝐚𝐲", "𝐅𝐫𝐞𝐞 𝐬𝐡𝐢𝐩𝐩𝐢𝐧𝐠 𝐟𝐨𝐫 𝐚𝐥𝐥"],
        ["We met José at the café in São Paulo", "The effect of TNF-α on β cells was small"],
        ["refund", "late delivery", "broken screen", "wrong size", "login"],
        NAMES,
        ["", "12345", "AB-1234-X", "😀"],
        ENGLISH + GERMAN[:2],
        ENGLISH + GERMAN[:1] * 500,
    ],
)
def test_english_and_what_is_in_no_language(texts):
    assert is_english(texts)


@pytest.mark.parametrize(
    "texts",
    [
        GERMAN,
        ENGLISH + GERMAN,
        [
            "@amigo no puedo más con este día #lunes",
            "jaja qué bueno https://example.org/the/best/of/the/week",
        ],
        ["scarpe", "camicia", "giacca", "cappello", "maglione", "cintura", "guanti", "calze", "gonna"],
        ["iPhone15很好用", "2024年的Windows更新失败"],
        ["カードをなくしました"],
        ["บัตรของฉันหาย"],
        ["да", "нет"],
        ["أين بطاقتي"],
    ],
)
def test_other_languages(texts):
    assert not is_english(texts)


def test_the_language_chooses_the_model_and_the_english_one_is_no_stand_in(read, hub):
    text_model(hub.folder("hub/english"))
    german = to_csv({"text": GERMAN})
    assert "hub/english" in read(TEXTS).manifest.notes[0]
    assert "(TF-IDF). They are not all English" in read(german).manifest.notes[0]
    text_model(hub.folder("hub/multilingual"))
    rows = read(german)
    assert "by meaning, with the model “hub/multilingual”" in rows.manifest.notes[0]
    assert "hub/multilingual" in read(TEXTS, like=rows).manifest.notes[0]
    assert "hub/english" in read(german, model="hub/english").manifest.notes[0]
