"""The words that headers use, in the languages that exports come in. Patterns match folded text."""

import re
import unicodedata
from functools import lru_cache

from stlf_core.variables import CLOUD, DEW_POINT, HUMIDITY, RADIATION, TEMPERATURE, WIND

BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def plain(text: str) -> str:
    """Full-width and other compatibility characters as their usual forms."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°"))


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Lower-case words with single spaces and no accents or punctuation: 'Prévision_J-1' is 'prevision j 1'."""
    letters = (c for c in unicodedata.normalize("NFD", plain(text)) if not "\u0300" <= c <= "\u036f")
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", "".join(letters)).casefold()))


@lru_cache(maxsize=4096)
def spaced(header: str) -> str:
    """Folded, with camel case as words: 'HourEnding' is 'hour ending'."""
    return fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header))


def one_line(text: str) -> str:
    """With single spaces, composed accents and no control characters."""
    return " ".join(re.sub(r"[\0-\x1f\x7f]", " ", unicodedata.normalize("NFC", text)).split())


def without_brackets(text: str) -> str:
    return BRACKETS.sub(" ", plain(text))


class Words:
    """Whole words, and fragments that count anywhere, as in compounds and in scripts without spaces."""

    def __init__(self, words: str, fragments: str = "") -> None:
        whole = "|".join(word.replace("_", " ") for word in words.split())
        self._pattern = re.compile("|".join([rf"\b(?:{whole})\b", *fragments.split()]))

    def are_in(self, header: str) -> bool:
        return bool(self._pattern.search(spaced(header)) or self._pattern.search(fold(header)))

    def make_up(self, header: str) -> bool:
        """Whether the header, but for its brackets, has no other words."""
        bare = without_brackets(header)
        return any(text and not self._pattern.sub("", text).strip() for text in (spaced(bare), fold(bare)))


YEAR = Words("year yr yyyy jahr annee ano anno jaar rok год", "年 년 연도")
MONTH = Words("month mo mon mm monat mois mes mese maand месяц", "月 월")
DAY = Words("day dy dd da tag jour dia giorno dag день", "日 일")
HOUR = Words(
    "hours? hr hh h he hb hrs stunde heures? horas? ora ore uur godz godzina saat час timme tunti",
    "時 时 시간 시각 hourending",
)
MINUTE = Words("minutes? min mi mn minuto", "分 분")
PERIOD = Words("periods? periodo periode sp interval intervalo slot block ptu isp quarter qh mtu", "コマ viertelstunde")
PART_OF_DAY = Words(
    "hours? hr hh h he hb hrs stunde heures? horas? ora ore uur godzina saat periods? periodo periode sp interval slot "
    "block ptu isp quarter qh mtu time zeit hhmm of the day no nr number num index id local settlement trading "
    "delivery operating opr end ending begin beginning start starting utc [ecmp][sp]t cet",
    "時間 時刻 时间 時 时 시간 시각 コマ",
)
TIME = Words(
    "ts dt ds utc gmt when valid epoch unix data fecha tijd czas tid aika tarih дата время instante dato day tag jour "
    "dia giorno year jahr hours? hr he heures? horas? ora stunde periods? interval mtu start end from von",
    "date time datum zeit horodat 日 時 时 날짜 일시 일자 시간",
)
BEGINNING = Words(
    "begin beginning start starting from von ab debut inicio inizio desde van hb", "beginn 開始 开始 시작"
)
ENDING = Words("end ending ended to until bis ende fin fim fine hasta tot he", "hourending endtime 終了 结束 종료")
ISSUED = Words("issued? issuance init initiali[sz]ation run reference_time ref_time origin vintage made", "issuedat")
BOOKKEEPING = Words(
    "created updated modified published publish generated exported inserted received loaded revised revision"
)
ZONE = Words("time_?zone tz utc_offset gmt_offset offset zeitzone fuseau zona_horaria")
CLOCK_FLAG = Words("dst repeated daylight summer_?time fold", "dstflag sommerzeit")
UNIT = Words(
    "units?(_of_measure(ment)?)? uom einheit unite unidad unidade unita eenheid enhe[td] jednostka", "単位 单位 단위"
)
FLAG = Words("flags? status quality qc qn verified version revision estimated comments? notes? remarks?", "qualit")
SUMMARY = Words(
    "totals? subtotal sum summe gesamt totale totaal somme average avg mean mittelwert moyenne max min maximum "
    "minimum peak count итого",
    "合計 合计 총계 합계 平均 평균",
)

# In order of preference.
NAMES = (
    Words("series station stations stn estacion name"),
    Words(
        "meter feeder substation circuit transformer node bus site location city channel asset customer account point "
        "zone area region load_area load_zone ba utility country respondent unique item entity mpan nmi ean pod "
        "mprn esiid prm cups zahlpunkt gebiet zona series stations? id name code number no nr key",
        "地点 지점명 지점 지역 エリア",
    ),
)
IDENTIFIER = Words("serial id identifier ean gsrn", "seriennummer serienummer zahlernummer")
ANY_VALUE = Words("values? val quantity qty read reading volume wert valeur valor valore waarde y actual")
_CONSUMPTION = (
    "loads? demand consumption consumed usage offtake afname last charge carga demanda consumo carico belasting "
    "kulutus forbruk forbrug tuketim"
)
_CONSUMPTION_FRAGMENTS = (
    "load demand verbrauch netzlast lastgang consomm verbruik forbrukning zapotrzeb потреблен нагрузк "
    "需要 负荷 負荷 負載 用电 수요 부하"
)
_IMPORT = "imports? imported offtake afname bezug netzbezug prelevement soutirage levering consumption consumed usage"
_GENERATION = (
    "generation gen generated generacion geracao production produced produktion productie produccion produzione "
    "opwek solar solaire pv photovoltaic wind onshore offshore eolien eolica hydro hydraulique nuclear nucleaire coal "
    "lignite gas fossil biomass biomasse biogas geothermal renewables? pumped_storage battery_power discharge"
)
_GENERATION_FRAGMENTS = (
    "erzeugung photovolta windpower solarpower hydropower kohle 発電 太陽光 風力 火力 水力 原子力 发电 발전"
)
_EXCHANGE = (
    "exchanges? interchange interconnectors? echanges? intercambio austausch exports? exported injection injected "
    "injectie injecao immissione feed_?in returned surplus excedentes? teruglevering teruggeleverd "
    "einspeisung 2_(8|29)_\\d"
)
_NOT_LOAD = (
    "price prices cost lmp eur usd gbp tariff capacity losses reserve [km]?varh? reactive inductie?[fv]e? "
    "capacitie?[fv]e? voltage volts? kv current amps? frequency hz factor pf percent pct share co2 emissions? "
    "temp temperature humidity index unnamed row holiday weekday dow week month year day hour minute latitude "
    "longitude lat lon elevation duration interval type"
)
CONSUMPTION = Words(_CONSUMPTION, _CONSUMPTION_FRAGMENTS)
# Power and energy are load only where nothing says that they are something else.
LOAD = Words(f"{_CONSUMPTION} power energy puissance potencia leistung", f"{_CONSUMPTION_FRAGMENTS} 実績")
IMPORT = Words(f"{_IMPORT} 1_(8|29)_\\d")  # OBIS 1.8.0 is import, and 2.8.0 export
GENERATION = Words(_GENERATION, _GENERATION_FRAGMENTS)
EXCHANGE = Words(_EXCHANGE)
# The header of a column, or the name of a preamble's field, that says what is measured.
QUANTITY = Words(
    "quantity measurement measure metric variable parameter register channel direction flow type read reading data "
    "production fuel grandeur metier messgrosse"
)
# All that the label of a quantity is made of, unlike the name of a place.
LABELS = Words(
    f"{_CONSUMPTION} {_IMPORT} {_GENERATION} {_EXCHANGE} {_NOT_LOAD} forecast ahead power energy total net active "
    "actief grid to from natural hard brown oil other spot night dag nacht jour nuit peak off on shoulder "
    "low high t?\\d+"
)
FORECAST = Words(
    "mtlf forecasts? forecasted fcst fc predicted prediction pred expected scheduled planned day_?ahead da",
    "forecast prognos previs prevue programad прогноз 予測 予想 预测 예측",
)
NOT_LOAD = Words(_NOT_LOAD, "preis prix precio temperatur 気温 기온 使用率 供給")
OF_LOAD = Words(
    "price prices cost factor pf percent pct share reactive index capacity generation type id code residual "
    "(gas|water|heat)_(consumption|usage|demand) inductie?[fv]e? capacitie?[fv]e?",
    "preis prix 使用率 residuallast",
)
# Two ways to measure one load, which is not the same as two loads.
MEASURES = Words(
    "net gross import export delivered received raw adjusted corrected metered estimated measured actual min max avg "
    "mean average peak active load demand power energy consumption usage [kmg]?wh?"
)
ANONYMOUS = re.compile(r"[a-z]|(value|val|v|col|column|field|data|reading|var|x|y) ?(\d*|[a-z])")
REGISTER = Words(
    "cum registers? odometer accumulated lifetime totali[sz]er counter running_total meter_read(?:ing)?s?",
    "cumul kumul acumulad zahlerstand zaehlerstand meterstand tellerstand matarstallning 累計 累计 積算 누적",
)

WEATHER = {
    DEW_POINT: Words("dew dwpt dwpf dwpc td d2m rosee rocio", "dewp taupunkt 露点 이슬점"),
    TEMPERATURE: Words(
        "temp tmp tmp[cf] t t2m tt ta tair tdry dry_?bulb temp[cf]",
        "temperat drybulb lampotila температур 気温 气温 温度 기온",
    ),
    HUMIDITY: Words("rh rhum relh hum", "humid feuchte humedad umid влажност 湿度 습도"),
    WIND: Words("wind wspd ws vent viento vento", "windspeed windgeschw ветра 風速 风速 풍속"),
    CLOUD: Words("clouds? tcc", "cloudcover bedeckung nebulosit nubosidad 雲量 云量 운량"),
    RADIATION: Words("ghi radiation irradiance solar_rad", "solarradiation globalstrahlung rayonnement radiacion"),
}
NOT_THE_READING = Words(
    "apparent feels? feelslike chill wet soil ground water sea surface_temp max min maximum minimum daily gusts? "
    "indoor inside direction dir deg_true bearing direct diffuse dni dhi terrestrial low mid high specific "
    "absolute u v clear_?sky type rain rainfall precip precipitation neerslag",
    "richtung 風向 풍향 지면",
)
