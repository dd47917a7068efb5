"""The words by which tables name columns, days and months, in Europe and East Asia.

Each pattern is searched for in a title as ``plain`` spells it.
"""

# ruff: noqa: RUF001

import re
import unicodedata
from collections.abc import Callable, Sequence

from peakturn.scenario.clock import WEEKDAYS, listed

_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "ı": "i", "đ": "d"})


def tidy(cell: str) -> str:
    """One spelling for text that looks the same, without blanks around it."""
    return unicodedata.normalize("NFKC", cell).strip()


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFKD", text.translate(_LETTERS))
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


def plain(title: str) -> str:
    """Lower-case words between single spaces, without accents or punctuation."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title[:200])
    text = re.sub(r"(?<![^\s(\[])([-+])([AP])\b", r"\2\1", text)
    text = re.sub(r"\b([AP])([-+])(?!\w)", lambda m: "aplus" if m[2] == "+" else "aminus", text)
    return " ".join(re.findall(r"[^\W_]+", unaccented(text.casefold())))


def _any(parts: str, whole: str = "") -> re.Pattern[str]:
    """``parts`` may lie within a word and ``whole`` may not. An underscore is an optional space."""
    choices = [*parts.split(), *(rf"\b{word}\b" for word in whole.split())]
    return re.compile("|".join(choices).replace("_", " ?"))


# Times
TIME = _any(
    "time date datum dato stamp zeit tijd fecha heure horodat epoch unix period interval aika czas "
    "tarih idopont дата время ημερομ 日時 日付 年月日 時刻 時間 时间 日期 일시 날짜 시간",
    "t ts dt data hora ora tid day dag tag jour dia hour mtu utc",
)

START = _any(
    "start begin debut inicio inizio anfang arriv plug(ged)?_?in ankunft aankomst llegada alku "
    "chegada ankomst poczatek rozpocz zacatek kezd начало 開始 开始 시작",
    "from von ab van vanaf fra fran desde dal od connect(ion|ed)?(_?time)? hb",
)

END = _any(
    "ending end_?(time|date) (interval|period)end depart plug(ged)?_?out unplug disconnect abfahrt "
    "vertrek salida loppu settlement_?date$ endzeit enddatum eind partenza saida avreise avresa "
    "finish slutt?_?(tid|dat) koniec zakoncz konec конец 終了 结束 종료",
    "end ended to until till ende bis tot til fin fim fine hasta slut slutt stop do he leave",
)

NOT_THE_TIME = _any("updat creat publish modif lastchang download bill done_?charg revis")

CALENDAR = {
    "year": _any("", "year yr jahr jaar annee ano anno ar vuosi rok 年"),
    "month": _any("", "month monat maand mois mes mese manad maned kuukausi miesiac 月"),
    "day": _any("", "day tag dag jour dia giorno paiva dzien 日"),
    "hour": _any("", "hours? hr he hb stunde uur heure hora ora timme tunti godzina hodina 時"),
    "minute": _any("", "minutes? min minuut minuto"),
    "period": _any("", "period[eo]? interval slot sp tp half_?hour hh quarter ptu isp time tid"),
}

BESIDE_A_PART = _any(
    "", "of(_the)?_day delivery settlement trading opr ending beginning start end no number id"
)

DURATION = _any(
    "durat dauer duur duree duracion duracao length dwell varighe trwania", "stay kesto"
)

TIME_ZONE = _any("time_?zone zeitzone utc_?offset", "tz offset")


# Quantities
LOAD = _any(
    "consum consom usage verbrauch verbruik forbruk forbrug kulutus zuzycie spotreba fogyaszt "
    "tuketim tarbimi paterin suvartoj potrosnj poraba потреблен спожив καταναλ "
    "使用量 使用電力 消費 用电 用電 사용량",
    "use used gc cl",
)

IMPORT = _any(
    "import offtake afname bezug prelev preliev soutir pobor pobran odber uttag uttak levering "
    "deliver from_(the_)?grid purchas withdraw vetelez 買電",
    r"aplus e\d 1\s(8|9|29)\s\d bought forward ^ae$",
)

DEMAND = _any(
    "demand netzlast lastgang nachfrage belasting fabbisogno zapotrzebowanie domanda kysynta "
    "vraag e[ft]ter(spor|frag) popyt poptavka спрос 需要 负荷 수요",
    r"(net|total|system|base)?load last carga carico nd tsd",
)

SENT_OUT = _any(
    "export feed_?in einspeis inje[ck] immess immissi terug oddan dodavka innmat inmatn excedent "
    "vertid to_(the_)?grid receiv return surplus rucklief betapl 売電",
    r"aminus b\d 2\s(8|9|29)\s\d sold sell reverse myynti ^as$",
)

GENERATED = _any(
    "generat generac gerac produ[ckzt] solar(?!_s(ponge|oak)) erzeug opwek tuotanto photovolt "
    "fotovolt yield ertrag termel tootmi uretim vyrob выработ генерац παραγωγ 発電 发电 발전",
    r"pv\d* gg gen",
)

NOT_SOLAR = _any("biomass nuclear kernenergie kohle wasserkraft hydro_ lignite", "wind coal")

EXPORT = re.compile("|".join(kind.pattern for kind in (SENT_OUT, GENERATED, NOT_SOLAR)))

PRICE = _any(
    "price preis prijs prix precio preco prezzo hinta fiyat kaina цена ціна τιμη "
    "価格 价格 電価 电价 単価 プライス 가격 단가",
    r"\w*pris\w* cen[ay] pret hind prc",
)

RATE = _any("tarif taryf", "rates?")

WHOLESALE = _any("elspot", "rrp l?bmp lmp spot spp pun mcp smp hoep pvpc epex rce ptf usep pld")

VAT = _any("", r"value_(inc|exc)_vat")

BEFORE_TAX = _any(
    "",
    r"(ex|exc|excl|exkl|ekskl|excluding|without|before|ohne|sin|uten|utan|uden|bez)_"
    r"(vat|tax|gst|mwst|btw|iva|moms|mva|dph) netto hors_taxes?",
)

COST = _any(
    "cost kost koszt cout custo betrag bedrag montant kustann стоимост 料金 电费 요금",
    "amount bill charges? fee tax credit import[eo]",
)

FORECAST = _any(
    "forecast progno[sz] predict previs verwacht ennuste expected прогноз 予測 予想 预测", "planned"
)

FUEL = _any(
    "erdgas aardgas gasverbr fernwarme district_heat fjarrvarme fjernvarme kaukolampo ガス",
    "gas gaz water wasser eau agua acqua vatten kaasu газ",
)

OTHER = _any(
    "volt spannung reactiv reativ reattiv blind bierna apparent frequen humid co2 "
    "carbon emission capacit batter pumpspeicher pumped residual congestion losses component "
    "irradia self_?consum eigenverbrauch autocons postcode latitude longitude weekday durat length "
    "factor similar_homes last_year previous vorjahr (efficient|average)_neighb "
    r"intraday holiday sequence intensit 入札 ^other\b",
    r"current amps? soc max(imum)? (?<!\d\s)min(imum)? loss zip week count number [qk]\d std "
    r"speed bids? cong mc[cel] [3-8]\s(8|29)\s\d",
)

TEMPERATURE = _any("temp(?!o|le) dry_?bulb ambient lampotila teplota температур 気温", "t2m tair")

WEATHER = _any("radiat pressure cloud precip rain snow visib dew", "ghi dni dhi rh")

SEQUENCE = _any("sequen[cz]")

REGISTER = _any(
    "cumul kumul accumul acumul zahlerstand zaehlerstand meterstand matarstallning lifetime "
    "malerstand 積算 累計",
    "register index today meter_reading odometer",
)

TOTAL = _any(
    "gesamt 合計 合计",
    "totals? totaal totale totalt sum summe summa suma somme razem celkem yhteensa all aggregated? "
    "mains global ^(whole_)?(home|house)$",
)

DAILY = _any("", "daily monthly (day|month)_total tages\\w+")

PART = _any("appliance sub_meter circuit")

TARIFF_PERIOD = _any(
    "",
    r"[tefpl]\d (tari[ef]+|rate|register|phase|fase|channel)_\d (phase|mains)_[a-c1-3] 1\s8\s[1-9] "
    r"(off|on|mid)?_peak shoulder day night dag nacht natt? tag jour nuit ht nt hp hc dal piek "
    r"normaa?l low high laag hoog gc cl\d? general controlled anytime punta llano valle ponta "
    r"cheias vazio pleines creuses hochtarif niedertarif dzienna nocna paiva yo",
)

CONTROLLED = _any("", r"cl\d? controlled")

ENERGY = _any("energ 電力量 充電量", "volume")

# Words that leave open what was measured, but do not speak against load.
GENERIC = _any(
    "energ electr elektr strom stroom leistung vermogen puissance potenc potenz originalauflosung "
    "berechnete auflosung resolution transparency entsoe",
    r"values? readings? read power volume? quantity wert messwert menge waarde valeur valor[e]? "
    r"verdi varde arvo maara maengde wartosc hodnota state net grid a[ckt]?tiv[ae] interval per "
    r"half hour(ly)? hh in of the mean average avg actual metered el ahead original calculated "
    r"\d+_min(ute)?s? data",
)

HOME = _any(
    "",
    r"(house|household|home|meter|customer|site|flat|apartment|haus|huis|casa|wohnung|woning|"
    r"maison|vivienda)_?\w{0,2}",
)


# Labels
METER = _any(
    "lclid zahlpunkt zaehlpunkt malepunkt meter(ing)?_?point household haushalt customer kunde "
    "mittauspiste anlaggning licznik 客さま番号 地点 户号",
    "meter(id)? nmi mprn mpan ean cups cpe pod pdl prm icp esiid home(id)? house site account "
    "contador compteur zahler serial building dwelling premises? dataid id ppe",
)

REGION = _any(
    "region bidding settlement_?point omrade",
    r"zone area p?node hub country bzn ptid location name",
)

CHANNEL = _any(
    "richtung richting direction", "channel register type category suffix kanal flow obis"
)

FLAG = _any("status qualit kvalit valid estimat", "flag estado statut notes? comments? description")

ESTIMATED = _any("estim geschat substitut ersatz interpol")

INVALID = _any("invalid missing ungultig", "error null fault bad no_data")

UNIT = _any("einheit eenheid jednostka", "units? uom unite unidade? unita enhe[td] yksikko")

CURRENCY = _any("currency wahrung valuta devise moneda waluta")

SESSION = _any(
    "arriv depart plug disconnect session sesion sessao ankunft abfahrt aankomst vertrek llegada "
    "transaction driver vehicle charger charging ladevorg geladen laddning recharge recarga "
    "ricarica 充電 fahrzeug ladedauer"
)

DRIVERS = (
    _any(
        "driver fahrer bestuurder conduct nutzer usuario utilisat utente gebruiker anvandare "
        "kayttaja ridic uzytkownik 利用者",
        "user(_?id)? bru[gk]er",
    ),
    _any(
        "vehic pasnummer fahrzeug voertuig veicolo",
        "car(_?id)? ev(_?id)? participant(_?id)? rfid card karte badge chip id_tag customer home",
    ),
    _any("household charger charge_?point station ladepunkt laadpaal", "cpid borne"),
)

NOT_A_DRIVER = _any("type power model session", "make class")

RATING = _any("charger rated rating max")


# Days and months. These are matched whole, and a month by how its name begins.
_MONTHS = (
    *("jan ene gen sty tamm", "feb fev lut helm", "mar mrz mrt maa", "apr avr abr kwi huht"),
    *("may mai mei mag maj touk", "jun juin giu cze kesa", "jul juil lug lip hein"),
    *("aug aou ago sie elok", "sep set wrz syys", "oct okt ott out paz loka"),
    *("nov lis marr", "dec dez dic des gru joul"),
)
_MONTH_NUMBERS = {name: n for n, names in enumerate(_MONTHS, start=1) for name in names.split()}
WEEK, YEAR = tuple(range(7)), tuple(range(12))
DAY_NAMES = tuple(name[:3] for name in WEEKDAYS)
MONTH_NAMES = tuple("Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split())  # noqa: SIM905

_DAYS = (
    r"mon?|mondays?|montags?|maandag|mandag|lun(di|es|edi)?",
    r"tu|tues?|tuesdays?|dienstags?|di|dinsdag|tirsdag|tisdag|mar(di|tes|tedi)",
    r"we|wed|wednesdays?|mittwochs?|mi|woensdag|onsdag|mer(credi|coledi)?|miercoles",
    r"th|thu(rs?)?|thursdays?|donnerstags?|do|donderdag|torsdag|jeu(di)?|jueves|giovedi",
    r"fri?|fridays?|freitags?|vrijdag|fredag|ven(dredi|erdi)?|viernes",
    r"sat?|saturdays?|samstags?|zaterdag|lordag|sam(edi)?|saba[dt]o",
    r"sun?|sundays?|sonntags?|so|zondag|sondag|dim(anche)?|domingo|domenica",
)
_GROUPS_OF_DAYS = {
    r"(week|work(ing)?|business) ?days?": WEEK[:5],
    r"week ?ends?|wochenende": WEEK[5:],
}
_ALWAYS = re.compile(r"|\*|all( days| week| months| year)?|any|daily|every ?(day|month)|always")


def days_in(text: str) -> tuple[int, ...] | None:
    """The weekdays that the text names, with Monday 0, or None if it is no such list."""
    return _listed(text, WEEK, _days)


def months_in(text: str) -> tuple[int, ...] | None:
    """The months that the text names or numbers, with January 0."""
    return _listed(text, YEAR, _month)


def month_number(word: str) -> int:
    """The number that a month's name or digits stand for, with January 1; else 0."""
    if not word.isalpha():
        return int(word) if word.isdecimal() else 0
    return _MONTH_NUMBERS.get(word[:4]) or _MONTH_NUMBERS.get(word[:3], 0)


def spans_text(chosen: Sequence[int], names: Sequence[str]) -> str:
    """As in ``Wed and Fri-Mon``, for some but not all of the names."""
    count, spans = len(names), []
    for first in (n for n in chosen if (n - 1) % count not in chosen):
        last = next(n for n in range(first, first + count) if (n + 1) % count not in chosen)
        spans.append("-".join(dict.fromkeys((names[first], names[last % count]))))
    return " and ".join(spans)


def _listed(
    text: str, cycle: tuple[int, ...], named: Callable[[str], Sequence[int]]
) -> tuple[int, ...] | None:
    text = unaccented(text[:200].casefold()).replace(".", "").strip()
    if _ALWAYS.fullmatch(text):
        return cycle
    try:
        return tuple(sorted(listed(text, len(cycle), named)))
    except KeyError:
        return None


def _days(word: str) -> Sequence[int]:
    single = [day for day, names in enumerate(_DAYS) if re.fullmatch(names, word)]
    groups = (days for names, days in _GROUPS_OF_DAYS.items() if re.fullmatch(names, word))
    return single or next(groups, ())


def _month(word: str) -> Sequence[int]:
    return [number - 1] if 1 <= (number := month_number(word)) <= 12 else []
