"""Which countries a code stands for: itself, a group of UN M49, or ETSI's code for the EU."""

from functools import cache, lru_cache
from typing import NamedTuple

from pcert._dot2.regions import Countries

WORLD = 1
EUROPEAN_UNION = 65535  # ETSI TS 103 097

# Members are ISO 3166 codes, or other groups. M49 lists neither Taiwan nor Kosovo apart from a
# neighbour, so each stands in that neighbour's group.
_GROUPS = {
    WORLD: "2 9 19 142 150 AQ",
    2: "15 202",  # Africa
    15: "DZ EG EH LY MA SD TN",
    202: "11 14 17 18",
    11: "BF BJ CI CV GH GM GN GW LR ML MR NE NG SH SL SN TG",
    14: "BI DJ ER ET IO KE KM MG MU MW MZ RE RW SC SO SS TF TZ UG YT ZM ZW",
    17: "AO CD CF CG CM GA GQ ST TD",
    18: "BW LS NA SZ ZA",
    9: "53 54 57 61",  # Oceania
    53: "AU CC CX HM NF NZ",
    54: "FJ NC PG SB VU",
    57: "FM GU KI MH MP NR PW UM",
    61: "AS CK NU PF PN TK TO TV WF WS",
    19: "21 419",  # the Americas
    3: "13 21 29",
    21: "BM CA GL PM US",
    419: "5 13 29",
    5: "AR BO BR BV CL CO EC FK GF GS GY PE PY SR UY VE",
    13: "BZ CR GT HN MX NI PA SV",
    29: "AG AI AW BB BL BQ BS CU CW DM DO GD GP HT JM KN KY LC MF MQ MS PR SX TC TT VC VG VI",
    142: "30 34 35 143 145",  # Asia
    30: "CN HK JP KP KR MN MO TW",
    34: "AF BD BT IN IR LK MV NP PK",
    35: "BN ID KH LA MM MY PH SG TH TL VN",
    143: "KG KZ TJ TM UZ",
    145: "AE AM AZ BH CY GE IL IQ JO KW LB OM PS QA SA SY TR YE",
    150: "39 151 154 155",  # Europe
    39: "AD AL BA ES GI GR HR IT ME MK MT PT RS SI SM VA XK",
    151: "BG BY CZ HU MD PL RO RU SK UA",
    154: "830 AX DK EE FI FO GB IE IM IS LT LV NO SE SJ",
    830: "GG JE",
    155: "AT BE CH DE FR LI LU MC NL",
    EUROPEAN_UNION: (
        "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IT LT LU LV MT NL PL PT RO SE SI SK"
    ),
}

# Places with a code of their own, which the issuer of a country's code may or may not have meant.
_ASSOCIATED = {
    "AR": "FK GS",
    "AU": "CC CX HM NF",
    "CN": "HK MO TW",
    "DK": "FO GL",
    "ES": "GI",
    "FI": "AX",
    "FR": "BL GF GP MF MQ NC PF PM RE TF WF YT",
    "GB": "AI BM FK GG GI GS IM IO JE KY MS PN SH TC VG",
    "KM": "YT",
    "MU": "IO",
    "NL": "AW BQ CW SX",
    "NO": "BV SJ",
    "NZ": "CK NU TK",
    "US": "AS GU MP PR UM VI",
}
# These have codes of their own, and are in the Union as parts of Finland and France.
OUTLYING_IN_THE_UNION = frozenset({"AX", "GF", "GP", "MF", "MQ", "RE", "YT"})


class Territory(NamedTuple):
    """Countries that a region covers whole, and those of which it may cover a part."""

    whole: frozenset[str]
    touched: frozenset[str] | None  # None if it might be any

    def holds(self, claims: frozenset[str]) -> bool:
        return bool(claims) and claims <= self.whole

    def excludes(self, claims: frozenset[str]) -> bool:
        return bool(claims) and self.touched is not None and claims.isdisjoint(self.touched)


@cache
def members(code: int) -> frozenset[str]:
    """As ISO 3166 codes of two letters. Empty for a code that pcert does not know."""
    if code in _GROUPS:
        parts = (members(int(part)) if part.isdigit() else {part} for part in _GROUPS[code].split())
        return frozenset[str]().union(*parts)
    from iso3166 import countries_by_numeric

    country = countries_by_numeric.get(f"{code:03}")
    return frozenset({country.alpha2} if country else ())


@lru_cache(maxsize=64)
def territory(region: Countries) -> Territory:
    """The map knows no states or counties, so a country that is listed in part is only touched."""
    whole, touched = set[str](), set[str]()
    for entry in region.entries:
        countries = members(entry.code)
        if entry.regions is None and entry.subregions is None:
            whole |= countries
        touched.update(countries, *(_ASSOCIATED.get(country, "").split() for country in countries))
    known = all(members(entry.code) for entry in region.entries)
    return Territory(frozenset(whole), frozenset(touched) if known else None)
