"""What a column's name says of its role, in the languages that we know."""

import re
import unicodedata
from functools import lru_cache

WORDS = {
    "crack": r"crack|riss|fissur|grieta|fessur|cmod|\bcod\b|scheur|\brys[ay]\b|trhlin|трещин|裂|ひび",
    "bar_stress": r"\bbar stress|stabspannung",
    "concrete_strain": (
        r"(concrete|beton|\bconc\b).*(strain|dehn|deform|dms)" r"|(strain|dehn|deform|dms).*(concrete|beton)"
    ),
    "bar_strain": r"(\bbar\b|rebar|frp|stab).*(strain|dehn|dms)|(strain|dehn|dms).*(\bbar\b|rebar|frp|stab)",
    "time": (
        r"\btime|zeit|\btemps\b|tiempo|\btempo\b|\btijd|\bcz?as\b|\btid\b|elapsed|\bdat(e|um)\b|x value|^t$"
        r"|dura[tcç]|dauer|duree|時間|时间|время"
    ),
    "deflection": (
        r"\bdefl|durchbieg|fleche|flecha|freccia|doorbuig|mid ?span|ugiecie|pruhyb|たわみ|挠度|прогиб"
    ),
    "load": (
        r"load|force|kraft|\blast\b|charge|carga|fuerza|forza|forca|carico|kracht|sila|effort|^[fp]$|試験力"
        r"|obciazenie|zatizeni|荷重|载荷|荷载|力|сила|нагрузка"
    ),
    "stroke": (
        r"stroke|weg\b|\bdisp|\bpos|extension|travers|cross ?head|course|deplac|desplaz|desloc|sposta"
        r"|corsa|verplaats|piston|actuator|travel|przemieszcz|ストローク|変位|位移|перемещение"
    ),
    "moment": r"moment",
}
NOT_MEASURED = (
    r"soll|set ?point|command|\bcmd\b|demand|target|consigne|\bref(erence)?\b|error|\b(max|min(?!ute)|peak)"
    r"|(?<!sample )\brate\b"
)
SENSOR = r"lvdt|strain|dehn|\bdms|gauge|gage|\bcell|sensor|\btemp(erat\w*)?\b|press|druck|volt|stress"
COUNTS = r"step\b|stage|stufe|schritt|\b(no|nr|num|number|index|count|case|point|id)\b|cycle|increment|palier"
NOT_A_WIDTH = (
    r"length|lange|laenge|longu|longit|lungh|depth|tiefe|profon|height|hohe|hauteur|spacing|abstand|espac"
    r"|\bpos|locat|\btip\b|distance|sliding|длина|长|長|深"
    r"|grow|increm|increas|change|delta|δ|zunahme|zuwachs|wachstum|anderung|accroiss|croissance|crecim|aument"
    r"|przyrost|прирост|增量|増分"
)
SUMMARY = r"\W*(max|min|mean|sum|total|av(g|erage)|median|std|peak|mittel|moyenne|result)"
_MEAN = (
    r"mean|av(g|e|erage)?|mittel(wert)?|mittlere?|mw|durchschnitt|moy(enne)?|medi[ao]|promedio|gemiddelde?"
    r"|srednia|prumer|medel(varde)?|средн\w*|平均[値值]?"
)
_SUM = (
    r"sum|summe|somm[ea]|suma|soma?|summa|totale?|totaal|gesamt|razem|celkem"
    r"|сумм\w*|итого|合計|合计|总和|总计"
)
_SPREAD = (
    r"median[ae]?|st(an)?d(ard)? ?(dev\w*|abw\w*)?|st ?dev\w*|stabw|s ?d|ecart type|desv\w+( \w+)?"
    r"|varian[cz]e?|c ?o? ?v|coeff\w* of variation|count|anzahl|標準偏差|标准差"
)
_EXTREME = (
    r"(max|min|maks)(im(um|al|o|a)\w?)?(wert)?|peak|highest|lowest|(hochst|kleinst)wert|massimo"
    r"|макс\w*|мин(имум)?|最[大小][値值]?"
)
_LABEL = (
    r"\W*((grand|overall|abs|arithmetic|valeur|valor|load|force|kraft|charge|carga) )?({})"
    r"( (values?|wert|load|force|kraft|last|charge|carga|of .*))?( ?[(\[].*)?\W*"
)
COMBINED = (
    rf"\b({_MEAN}|{_SUM}|diff\w*)\b|(mean|avg|average|mittel|mittelwert|summe)\b|gesamt|\+|平均|合[計计]"
)
TOTAL = rf"total|sum|gesamt|\b({_SUM})\b|合[計计]"
OF_A_STEP = r"step|stage|segment|cycle|block|phase|stufe|schritt|zyklus|etape|palier|paso|etapa|ciclo|fase"


def is_statistic(cell: str) -> bool:
    """The whole cell names a figure that is worked out from many rows."""
    return bool(re.fullmatch(_LABEL.format(f"{_MEAN}|{_SUM}|{_SPREAD}"), plain(cell))) or cell.strip() in (
        "Σ",
        "Ø",
    )


def is_extreme(cell: str) -> bool:
    return bool(re.fullmatch(_LABEL.format(_EXTREME), plain(cell)))


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name.replace("ł", "l")) if not 0x300 <= ord(c) < 0x370
    )
    return " ".join(re.sub(r"[_.:-]", " ", unicodedata.normalize("NFC", letters).lower()).split())


@lru_cache(maxsize=4096)
def role_in_name(name: str) -> str | None:
    return next((role for role, words in WORDS.items() if re.search(words, plain(name))), None)


def number_in_name(name: str) -> int | None:
    """A gauge's own number, and not that of its beam, its input or its range. A lone A or B counts as one."""
    text = re.sub(r"\b(ch(annel)?|kanal|ai)\W*\d+|#\d+$|\d+ ?mm\b", " ", plain(name))
    beside = re.search(rf"(?:{WORDS['crack']}|lvdt|strain|dms)\D*?(\d+)", text)
    if numbers := [beside[beside.lastindex or 0]] if beside else re.findall(r"\d+", text):
        return int(numbers[-1][:9])
    letter = re.search(r"\b[a-d]\b", text)
    return "_abcd".index(letter[0]) if letter else None
