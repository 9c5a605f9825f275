# ruff: noqa: RUF001
"""The names of the months, and their abbreviations."""

from functools import cache

from digitize.reader.print.wording.alphabet import fold

NAMES = {
    "English": "january february march april may june july august september october november december",
    "German": "januar,jänner februar märz,mrz,maerz april mai juni juli august september oktober november "
    "dezember",
    "French": "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "Spanish": "enero febrero marzo abril mayo junio julio agosto septiembre,setiembre octubre noviembre "
    "diciembre",
    "Italian": "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre "
    "dicembre",
    "Portuguese": "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "Dutch": "januari februari maart,mrt april mei juni juli augustus september oktober november december",
    "Scandinavian": "januari februari mars,marts april maj juni juli augusti september oktober november "
    "december,desember",
    "Finnish": "tammikuuta helmikuuta maaliskuuta huhtikuuta toukokuuta kesäkuuta heinäkuuta elokuuta "
    "syyskuuta lokakuuta marraskuuta joulukuuta",
    "Polish": "stycznia,styczeń lutego,luty marca,marzec kwietnia,kwiecień maja czerwca,czerwiec "
    "lipca,lipiec sierpnia,sierpień września,wrzesień października listopada grudnia,grudzień",
    "Czech": "ledna,leden února března,březen dubna,duben května,květen června,červen,čvn "
    "července,červenec,čvc srpna,srpen září října,říjen listopadu prosince,prosinec",
    "Hungarian": "január február március április május június július augusztus szeptember október november "
    "december",
    "Romanian": "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie "
    "decembrie",
    "Turkish": "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
    "Russian": "января,январь февраля,февраль марта апреля,апрель мая,май июня,июнь июля,июль августа "
    "сентября,сентябрь октября,октябрь ноября,ноябрь декабря,декабрь",
    "Ukrainian": "січня лютого березня квітня травня червня липня серпня вересня жовтня листопада грудня",
    "Bulgarian": "януари февруари март април май юни юли август септември октомври ноември декември",
    "Serbian": "јануар фебруар март април мај јун јул август септембар октобар новембар децембар",
    "Greek": "ιανουαρίου φεβρουαρίου μαρτίου απριλίου μαϊου ιουνίου ιουλίου αυγούστου σεπτεμβρίου "
    "οκτωβρίου νοεμβρίου δεκεμβρίου",
}
"""Twelve months to a language, with commas between the forms of one month.

Croatian is left out: its listopad, lipanj and srpanj begin like other months of Polish and Czech.
"""

ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")

SHORTEST_ABBREVIATION = 3
_SHORTEST_IN = {"Finnish": 4}
"""Finnish is not cut to three letters, which would make "mar" November."""


def month_named(word: str) -> int | None:
    """The month, from 1, that a folded word stands for. None also for "jui", which is juin or juillet."""
    return _month_by_word().get(word)


@cache
def _month_by_word() -> dict[str, int]:
    whole = {numeral: month for month, numeral in enumerate(ROMAN, 1)}
    shortened: dict[str, set[int]] = {}
    for language, names in NAMES.items():
        for month, forms in enumerate(names.split(), 1):
            for name in fold(forms).split(","):
                whole[name] = month
                for length in range(_SHORTEST_IN.get(language, SHORTEST_ABBREVIATION), len(name)):
                    shortened.setdefault(name[:length], set()).add(month)
    return {word: min(months) for word, months in shortened.items() if len(months) == 1} | whole
