"""What a column's name says of it."""

import re

ID_NAME = re.compile(r"(?i:(.*[ _.-])?(id|uuid|guid)|id[ _.-].*)|.*[a-z](Id|ID)")
COUNTER_NAME = re.compile(r"(?i)#?|index|idx|key|row|no\.?|nr\.?|row[ _.]?(no|num|number|index|names?)")
# What pandas, Dask and R call an index that they saved. It repeats where tables were joined.
INDEX_NAME = re.compile(r"(?i)__index_level_\d+__|__null_dask_index__|unnamed: ?0(\.\d+)*|level_0|\.\.\.1")
LABEL_NAME = re.compile(
    r"(?i)(.*[ _.-])?labels?|(label|class|category|target)([ _.-]?(id|name|text))?"
    r"|(true[ _]|my[ _])class|(ground[ _]?)?truth|gt|annotation|species|diagnosis|intent"
)
TRUTH_NAME = re.compile(r"(?i)(ground[ _]?)?truth|gt|(true|gold|correct)[ _.-]?(label|class)")
# Who or what made a first pass, as in `prediction`, `crowd_label` or `gpt-4o`.
_FIRST_PASS = (
    r"(?:[a-z]+[ _.-])?(?:suggest(?:ed|ions?)|pred(?:icted|ictions?|s)?|crowd|guess|llm"
    r"|(?:chat)?gpt(?:[ _.-]?\d[\d.]*o?)?)"
)
SUGGESTED_NAME = re.compile(
    rf"(?i){_FIRST_PASS}(?:[ _.-]?(?:labels?|class|category|answer|topic|intent|sentiment))?"
)
CERTAINTY_NAME = re.compile(
    rf"(?i)(?:.*[ _.-])?(?:certainty|confidence|conf|probability|proba?)(?:[ _.-]?score)?"
    rf"|{_FIRST_PASS}[ _.-]?score"
)
TAG_COLUMN = "land_tag_"  # and then its name
# Not every land_*: land_use and land_area are people's own columns.
EXPORTED_NAME = re.compile(
    r"land_(row|label|source|confidence|note|stamp|certified|unlike|novelty|suggested)([_.]\w+)?|land_tag_.+"
    r"|land_(comment|maybe|reason|screener)([_.].*)?"
)


class NameEndings:
    """Tests whether a name ends in given words, as `customerPhone 2` does, or `Phone (home)`."""

    def __init__(self, *choices: str) -> None:
        self._pattern = re.compile(rf"(?:^| )(?:{'|'.join(choices)})$")

    def __contains__(self, name: str) -> bool:
        name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"(?<=.)\([^()]*\)\s*$", "", name[-200:]))
        return bool(self._pattern.search(" ".join(re.findall(r"[^\W\d_]+|#", name.lower()))))


_NUMBER = "(?:number|num|nbr|no|nr|#|ref|reference|key)"
TEXTS = NameEndings(
    "text|sentence|message|review|comment|description|title|body|tweet|query|abstract|headline"
)
THINGS = NameEndings(
    "(?:product|item|article|dish|book|film|movie|song|job|course|topic|keyword)s?(?: ?name)?"
)
PERSONAL = NameEndings(
    "(?:first|last|full|given|family|middle|sur|user|customer|client|patient|student|employee|contact) ?name",
    "authors?|assignee|reporter|owner|(?:created|updated|modified) by",
    "street(?: address| name)?|address(?: line)?|addr|adresse|anschrift|dirección",
)
PLACES = NameEndings(
    "(?:zip|post|postal|pin|area|fips) ?code|zip|postal|plz|postleitzahl|cep|fips|zcta|postnummer",
    "c[oó]digo postal|郵便番号|邮编|邮政编码|우편번호",
)
SERIALS = NameEndings(
    f"(?:(?:tele|cell|mobile|home|work)? ?phone|tel|mobile|cell|fax|whats ?app|contact)(?: ?{_NUMBER})?",
    "t[eé]l[eé](?:fon[oe]?|phone)|handy|celular|телефон|電話番号|电话|手机号?|전화번호",
    "(?:account|acct|acc|card|customer|cust|client|member|employee|emp|student|patient|order|invoice|ticket"
    f"|policy|claim|case|serial|tracking|part|item|product|licen[cs]e|passport|routing|cc) ?{_NUMBER}",
    "account|acct|invoice|serial|iban|ssn|isbn|issn|ean|upc|gtin|sku|barcode|imei|msisdn|mrn|npi|pmid|cpf",
    r"\w*nummer|credit card",
)
NUMBERED = NameEndings(_NUMBER)
CODES = NameEndings("code")
QUANTITIES = NameEndings(
    "amount|total|sum|count|price|cost|value|revenue|sales|income|balance|assets|budget|cap|volume|gdp",
    "population|size|bytes|length|area|distance|frequency|hz|usd|eur|views|(?:wave|copy|reynolds) ?number",
    r"\w*time|timestamp|ts|date|at|hour|hhmm|seconds|ms|ns|duration|x|y|easting|northing",
)
VECTORS = NameEndings("embeddings?|embed|emb|vectors?|vec|features|latent|representation|umap|pca|tsne")
TOKENS = NameEndings("ids|mask|tokens|tags|offsets")
FILES = NameEndings(
    r"(?:image|img|photo|picture|thumbnail|audio|video|file)s? ?(?:url|uri|link|path|name)?|src|path"
)
